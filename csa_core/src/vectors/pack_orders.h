/* For each 8-bit mask, the numbers of its set bits, one in each byte from the lowest: AVX2 has no compress.
 */
#define BIT(mask, n) (((mask) >> (n)) & 1)
#define PUSH(mask, n, higher) ((higher) << 8 * BIT(mask, n) | (n) * BIT(mask, n))
#define ORDER(m)                                                                                             \
    PUSH(m, 0, PUSH(m, 1, PUSH(m, 2, PUSH(m, 3, PUSH(m, 4, PUSH(m, 5, PUSH(m, 6, PUSH(m, 7, 0ULL))))))))
#define ORDERS_4(m) ORDER(m), ORDER(m + 1), ORDER(m + 2), ORDER(m + 3)
#define ORDERS_16(m) ORDERS_4(m), ORDERS_4(m + 4), ORDERS_4(m + 8), ORDERS_4(m + 12)
#define ORDERS_64(m) ORDERS_16(m), ORDERS_16(m + 16), ORDERS_16(m + 32), ORDERS_16(m + 48)

static const uint64_t pack_orders[256] = {ORDERS_64(0), ORDERS_64(64), ORDERS_64(128), ORDERS_64(192)};
