/* The stack comes first in RAM. Nothing is mapped below it, so an overflow faults. */
MEMORY
{
  FLASH   : ORIGIN = 0x00000000, LENGTH = 896K
  STORAGE : ORIGIN = 0x000e0000, LENGTH = 128K
  STACK   : ORIGIN = 0x20000000, LENGTH = 144K
  RINGS   : ORIGIN = 0x20024000, LENGTH = 20K
  RAM     : ORIGIN = 0x20029000, LENGTH = 92K
  /* The same RAM again, where the core fetches over its code bus and not the slower system bus. */
  CODE_RAM : ORIGIN = 0x00829000, LENGTH = 92K
}

_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);
__rings_start = ORIGIN(RINGS);
__storage_start = ORIGIN(STORAGE);
__storage_end = ORIGIN(STORAGE) + LENGTH(STORAGE);

__to_data_ram = ORIGIN(RAM) - ORIGIN(CODE_RAM);

/* The kernels overflow the flash's 2 KiB cache, so they run from RAM. The start-up code copies whatever
   follows .data along with it, and that is .hot_room, the same bytes at their other address. */
SECTIONS
{
  .hot (ALIGN(ADDR(.data) + SIZEOF(.data), 16) - __to_data_ram) :
    AT(LOADADDR(.data) + (ADDR(.hot) + __to_data_ram - ADDR(.data)))
  {
    INCLUDE hot.x
    . = ALIGN(4);
  } > CODE_RAM
  .hot_room (ADDR(.hot) + __to_data_ram) (NOLOAD) :
  {
    . += SIZEOF(.hot);
  } > RAM
} INSERT AFTER .data;

ASSERT(__edata == ADDR(.hot) + __to_data_ram + SIZEOF(.hot), "the start-up code would not copy .hot");
ASSERT(LOADADDR(.hot) + SIZEOF(.hot) <= ORIGIN(STORAGE), ".hot overlaps the storage area");
