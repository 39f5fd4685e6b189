/* Write numbers as JSON, for the daemon's messages. Python takes far longer, as it looks for the shortest digits. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Write `digits` with a point before its last `places`, and without trailing zeros. Return the end of the text.
 * Copies of a fixed length are much quicker than loops, so up to 48 bytes are overwritten. */
static inline char *write_decimal(uint64_t digits, int places, char *text) {
    char figures[64], *first = figures + 32, *end = first, *point = end - places;
    memset(figures, '0', sizeof figures);
    for (; digits; digits /= 100) {
        unsigned pair = (unsigned)(digits % 100);
        *--first = (char)('0' + pair % 10);
        *--first = (char)('0' + pair / 10);
    }
    first = first + 1 < point ? first + (*first == '0') : point - 1;
    while (end > point + 1 && end[-1] == '0') end--;
    memcpy(text, first, 16);
    text += point - first;
    *text++ = '.';
    memcpy(text, point, 24);
    return text + (end - point);
}

/* Writes each row as `[a,b,...]` on a line, rounded as numpy does, in at most 24 bytes a number and 3 more a row.
 * Returns the length; or 0 if a number is not finite, or has over 15 digits. */
static size_t binding_write_decimals(const double *values, size_t rows, size_t columns, int decimals, char *text) {
    char *end = text;
    double scale = 1;
    if (decimals < 1 || decimals > 18) return 0;
    for (int i = 0; i < decimals; i++) scale *= 10;
    for (size_t row = 0; row < rows; row++) {
        *end++ = '[';
        for (size_t column = 0; column < columns; column++, values++) {
            double scaled = fabs(*values * scale);
            if (!(scaled < 1e15)) return 0;
            if (column) *end++ = ',';
            if (signbit(*values)) *end++ = '-';
            end = write_decimal((uint64_t)llrint(scaled), decimals, end);
        }
        *end++ = ']';
        *end++ = '\n';
    }
    return (size_t)(end - text);
}
