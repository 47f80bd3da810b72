// Stand-ins for what Renode 1.16's nRF52840 lacks. Offsets are those of the product specification.
using System;
using System.Linq;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.Timers;
using Antmicro.Renode.Peripherals.UART;
using Antmicro.Renode.Time;

namespace Antmicro.Renode.Peripherals.StandIns
{
    // The NVMC: always ready, and it erases a page when erasing is enabled.
    public class FlashController : IDoubleWordPeripheral, IKnownSize
    {
        public FlashController(IMachine machine) { bus = machine.SystemBus; }
        public long Size => 0x1000;
        public void Reset() { mode = 0; }
        public uint ReadDoubleWord(long offset) => offset == 0x400 ? 1u : 0u;

        public void WriteDoubleWord(long offset, uint value)
        {
            if(offset == 0x504) mode = value;
            if(offset == 0x508 && mode == 2) bus.WriteBytes(Enumerable.Repeat((byte)0xff, 4096).ToArray(), value);
        }

        private readonly IBusController bus;
        private uint mode;
    }

    // APPROTECT, from build code F on. Erasing the chip opens the debug port until the power is cut.
    // After that the UICR and the firmware must both open it. FORCEPROTECT shuts it until a reset.
    public class AccessPort : IDoubleWordPeripheral, IKnownSize
    {
        public AccessPort(IMachine machine) { bus = machine.SystemBus; }
        public long Size => 0xc;
        public void Reset() { forced = disabled = false; }
        public uint ReadDoubleWord(long offset) => 0;

        public void WriteDoubleWord(long offset, uint value)
        {
            if(offset == 0) forced |= value == 0;
            if(offset == 8) disabled = value == 0x5a;
        }

        public void CutPower() { justErased = false; }
        public uint IsForced => forced ? 1u : 0u;
        public uint IsOpen => !forced && (justErased || disabled && bus.ReadByte(0x10001208) == 0x5a) ? 1u : 0u;

        private readonly IBusController bus;
        private bool forced, disabled, justErased = true;
    }

    // A timer with the shortcut from COMPARE0 to CLEAR, which Renode's ignores.
    public class Ticker : IDoubleWordPeripheral, IKnownSize
    {
        public Ticker(IMachine machine)
        {
            timer = new LimitTimer(machine.ClockSource, 16000000, this, "tick", 0xffff, Direction.Ascending, eventEnabled: true);
            timer.LimitReached += () => { IRQ.Set(interrupts); timer.Enabled = repeats; };
        }

        public GPIO IRQ { get; } = new GPIO();
        public long Size => 0x1000;
        public void Reset() { timer.Reset(); IRQ.Unset(); interrupts = repeats = false; }
        public uint ReadDoubleWord(long offset) => 0;

        public void WriteDoubleWord(long offset, uint value)
        {
            if(offset == 0x000) timer.Enabled = true;
            if(offset == 0x140) IRQ.Unset();
            if(offset == 0x200) repeats = value == 1;
            if(offset == 0x304) interrupts = value == 1 << 16;
            if(offset == 0x510) timer.Divider = 1u << (int)value;
            if(offset == 0x540) timer.Limit = value;
        }

        private readonly LimitTimer timer;
        private bool interrupts, repeats;
    }

    // A timer that PPI makes count a UART's bytes, which Renode cannot route. So the cable plugs in
    // here. It also plays the UART's shortcut from ENDRX to STARTRX, which Renode's ignores.
    public class ByteCounter : IDoubleWordPeripheral, IKnownSize, IUART
    {
        public ByteCounter(NRF52840_UART uart)
        {
            this.uart = uart;
            uart.CharReceived += value => CharReceived?.Invoke(value);
        }

        public event Action<byte> CharReceived;
        public uint BaudRate => uart.BaudRate;
        public Bits StopBits => uart.StopBits;
        public Parity ParityBit => uart.ParityBit;
        public long Size => 0x1000;
        public void Reset() { started = false; }
        public void WriteDoubleWord(long offset, uint value) { started |= offset == 0; }
        public uint ReadDoubleWord(long offset) => started && offset == 0x540 ? uart.ReadDoubleWord(0x53c) : 0;

        public void WriteChar(byte value)
        {
            uart.WriteChar(value);
            if(uart.ReadDoubleWord(0x110) == 1)
            {
                uart.WriteDoubleWord(0x110, 0);
                uart.WriteDoubleWord(0x000, 1);
            }
        }

        private readonly NRF52840_UART uart;
        private bool started;
    }
}
