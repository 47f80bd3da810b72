/* What runs from RAM. The patterns match the crates' and modules' names within mangled symbols.
   `plqp bench --chip` reads this list too, and knows no wildcard but the star. */
*(.text.*plqp_core*kernel* .text.*plqp_core*crypto* .text.*plqp_core*progress*)
*(.text.*plqp_core*wipe*)
*(.text.*chacha20* .text.*cipher* .text.*poly1305* .text.*sha2* .text.*subtle* .text.*zeroize*)
*(.text.*compiler_builtins*mem* .text.__aeabi_mem* .text.mem*)
*(.rodata.*plqp_core*kernel* .rodata.*plqp_core*crypto* .rodata.*sha2*)
