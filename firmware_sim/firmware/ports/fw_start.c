/* From reset to the application, on Cortex-M and RISC-V, for the memory map of fw_link.ld. */
#include "ef_guard.h"
#include "fw_app.h"

extern uint8_t fw_data_load[], fw_data_start[], fw_data_end[], fw_ram_end[], fw_stack_top[];

void fw_reset(void);

void fw_reset(void)
{
    ef_copy(fw_data_start, fw_data_load, (size_t)(fw_data_end - fw_data_start));
    ef_clear(fw_data_end, (size_t)(fw_ram_end - fw_data_end));
    fw_boot();
    for (;;) {
        fw_round();
    }
}

#ifdef __riscv
__asm__(".section .vectors, \"ax\"\n"
        "    la sp, fw_stack_top\n"
        "    j fw_reset\n"
        ".text\n");
#else
__attribute__((section(".vectors"), used)) static const struct {
    uint8_t *stack_top;
    void (*reset)(void);
} vectors = {fw_stack_top, fw_reset};
#endif
