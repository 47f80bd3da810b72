ENTRY(reset);

/* QEMU loads the data in place, and its RAM starts as zeros. */
SECTIONS
{
  . = __code;
  .text : { KEEP(*(.start)); *(.text .text.*); }
  .rodata : { *(.rodata .rodata.* .srodata .srodata.*); }
  . = __data;
  .data : { *(.data .data.* .sdata .sdata.*); }
  .bss (NOLOAD) : { *(.bss .bss.* .sbss .sbss.*); }
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab.* .eh_frame); }
}

_stack_start = __data + 256K;
