/* The start-up code sets MSPLIM to the stack's end, so an overflow faults. */
MEMORY
{
  FLASH   : ORIGIN = 0x10000000, LENGTH = 3968K
  STORAGE : ORIGIN = 0x103e0000, LENGTH = 128K
  STACK   : ORIGIN = 0x20000000, LENGTH = 144K
  RINGS   : ORIGIN = 0x20024000, LENGTH = 20K
  RAM     : ORIGIN = 0x20029000, LENGTH = 356K
}

_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);
__rings_start = ORIGIN(RINGS);
__storage_start = ORIGIN(STORAGE);
__storage_end = ORIGIN(STORAGE) + LENGTH(STORAGE);

/* The boot ROM runs only an image that has this block in its first 4 KiB. */
SECTIONS
{
  .start_block : ALIGN(4)
  {
    KEEP(*(.start_block));
  } > FLASH
} INSERT AFTER .vector_table;

_stext = ALIGN(ADDR(.start_block) + SIZEOF(.start_block), 256);

/* The flash is a serial chip behind a 16 KiB cache, which the arithmetic and its tables overflow, so
   they run from RAM. The start-up code copies whatever follows .data along with it. */
SECTIONS
{
  .hot : AT(LOADADDR(.data) + (ADDR(.hot) - ADDR(.data)))
  {
    INCLUDE hot.x
    . = ALIGN(4);
  } > RAM
} INSERT AFTER .data;

ASSERT(__edata == ADDR(.hot) + SIZEOF(.hot), "the start-up code would not copy .hot");
ASSERT(LOADADDR(.hot) + SIZEOF(.hot) <= ORIGIN(STORAGE), ".hot overlaps the storage area");
