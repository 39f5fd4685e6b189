/* A container holds named arrays behind a small table, with a checksum. Bundles and saved states are containers. */
#ifndef FC_CONTAINER_H
#define FC_CONTAINER_H

#include "../generated/codes.h"

typedef struct {
    char name[16];
    uint32_t offset, size;
} Entry;

/* The header is read in place. On a big-endian processor no version would match, so nothing is misread there. */
typedef struct {
    char magic[4];
    uint32_t version, checksum, size, count, zero;
} Header;

typedef struct {
    const void *data; /* null if there is no such array */
    size_t size;
} Array;

static inline bool is_aligned(const void *memory) { return (uintptr_t)memory % ALIGNMENT == 0; }

static inline size_t padded(size_t size) { return (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }

static inline const Entry *entries_of(const Header *header) { return (const Entry *)(header + 1); }

static inline uint32_t crc_step(uint32_t crc) { return crc >> 1 ^ (crc & 1) * UINT32_C(0xEDB88320); }

/* Work out zlib's CRC-32 of all that follows the checksum, half a byte at a time to keep the table small. */
static uint32_t checksum_of(const Header *header) {
    uint32_t table[16], crc = UINT32_MAX;
    for (uint32_t half = 0; half < 16; half++) {
        table[half] = half;
        for (int bit = 0; bit < 4; bit++) table[half] = crc_step(table[half]);
    }
    for (uint32_t i = offsetof(Header, size); i < header->size; i++) {
        crc ^= ((const uint8_t *)header)[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

/* The arrays must lie in order, inside the container, and have different names. */
static fc_status check_entries(const Header *header) {
    const Entry *entries = entries_of(header);
    if (header->count > MOST_ARRAYS) return FC_INVALID;
    uint64_t used = sizeof(Header) + header->count * sizeof(Entry);
    if (used > header->size) return FC_INVALID;
    for (uint32_t i = 0; i < header->count; i++) {
        if (entries[i].offset < used || entries[i].offset % ALIGNMENT) return FC_INVALID;
        used = (uint64_t)entries[i].offset + entries[i].size;
        if (used > header->size) return FC_INVALID;
        for (uint32_t earlier = 0; earlier < i; earlier++)
            if (!memcmp(entries[earlier].name, entries[i].name, sizeof entries[i].name)) return FC_INVALID;
    }
    return FC_OK;
}

/* `room` may be more than the container: a page of flash, say. */
static fc_status check_container(const char *magic, const void *data, size_t room) {
    const Header *header = data;
    if (room < sizeof header->magic || memcmp(data, magic, sizeof header->magic)) return FC_NOT_RECOGNISED;
    if (room < sizeof(Header)) return FC_DAMAGED;
    if (header->version != FORMAT_VERSION) return header->version < FORMAT_VERSION ? FC_TOO_OLD : FC_TOO_NEW;
    if (header->size > room || header->size > MOST_BYTES || checksum_of(header) != header->checksum) return FC_DAMAGED;
    return check_entries(header);
}

static Array array_named(const Header *header, const char *name) {
    char wanted[sizeof(((Entry *)0)->name)] = {0};
    memcpy(wanted, name, strlen(name));
    for (uint32_t i = 0; i < header->count; i++) {
        const Entry *entry = &entries_of(header)[i];
        if (!memcmp(entry->name, wanted, sizeof wanted))
            return (Array){(const uint8_t *)header + entry->offset, entry->size};
    }
    return (Array){NULL, 0};
}

#endif
