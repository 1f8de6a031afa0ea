#include "fw_store.h"

#define RECORD_BYTES ((uint32_t)sizeof(fw_record))
#define BANK_BYTES (FW_STORE_BYTES / 2)
#define BANK_SLOTS (BANK_BYTES / RECORD_BYTES)
#define SLOTS (2 * BANK_SLOTS)

static uint32_t newest_slot, newest_generation;

static uint32_t offset_of(uint32_t slot)
{
    return slot / BANK_SLOTS * BANK_BYTES + slot % BANK_SLOTS * RECORD_BYTES;
}

/* Whether a slot holds these bytes, or is erased if they are NULL. */
static int slot_holds(uint32_t slot, const uint8_t *bytes)
{
    uint8_t chunk[16];
    for (uint32_t at = 0; at < RECORD_BYTES; at++) {
        if (at % sizeof chunk == 0) {
            board_flash_read(offset_of(slot) + at, chunk, sizeof chunk);
        }
        if (chunk[at % sizeof chunk] != (bytes ? bytes[at] : 0xFF)) {
            return 0;
        }
    }
    return 1;
}

int fw_store_load(fw_record *record)
{
    newest_slot = SLOTS - 1;
    newest_generation = 0;
    for (uint32_t slot = 0; slot < SLOTS; slot++) {
        board_flash_read(offset_of(slot), record, RECORD_BYTES);
        if (record->generation > newest_generation && ef_is_intact(record, RECORD_BYTES)) {
            newest_slot = slot;
            newest_generation = record->generation;
        }
    }
    board_flash_read(offset_of(newest_slot), record, RECORD_BYTES);
    return newest_generation != 0;
}

int fw_store_save(fw_record *record)
{
    uint32_t slot = (newest_slot + 1) % SLOTS;
    while (slot % BANK_SLOTS != 0 && !slot_holds(slot, NULL)) { /* torn by a power cut */
        slot = (slot + 1) % SLOTS;
    }
    for (uint32_t page = 0; slot % BANK_SLOTS == 0 && page < FW_BANK_PAGES; page++) {
        board_flash_erase_page(offset_of(slot) + page * BOARD_FLASH_PAGE);
    }
    record->generation = newest_generation + 1;
    ef_seal(record, RECORD_BYTES);
    board_flash_write(offset_of(slot), record, RECORD_BYTES);
    if (!slot_holds(slot, (const uint8_t *)record)) {
        return 0;
    }
    newest_slot = slot;
    newest_generation = record->generation;
    return 1;
}
