// The sample loop of the Verilator engine. It follows `Backend` in engine.py.
// `ports.h` is written for each design and lists its ports.
#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <vector>

#include "Vtop.h"
#include "ports.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

enum Outcome { DONE, STUCK, UNSTEADY, FLOODED };

struct Lane {
    std::vector<uint64_t> items;
    size_t next = 0;
    uint32_t wait = 0;
    bool held = false;  // an output was offered and not taken
    uint64_t held_payload = 0;
    bool pending() const { return next < items.size(); }
};

#if VM_TRACE
// Verilator aborts the process when a write fails. This keeps the cause for `bench_close`.
struct WaveFile : VerilatedVcdFile {
    int error = 0;
    bool open(const std::string &name) override {
        const bool opened = VerilatedVcdFile::open(name);
        if (!opened) error = errno;
        return opened;
    }
    ssize_t write(const char *bytes, ssize_t count) override {
        const ssize_t written = error ? count : VerilatedVcdFile::write(bytes, count);
        if (written >= 0 || errno == EINTR || errno == EAGAIN) return written;
        error = errno;
        return count;
    }
};
#endif

struct Bench {
    VerilatedContext context;
    Vtop top{&context};
    std::array<Lane, INPUT_COUNT> inputs;
    std::array<Lane, OUTPUT_COUNT> outputs;
    uint64_t random, gaps, holds;  // the probabilities are in units of 2^-32
    uint64_t cycles = 0, slowest = 0;
    bool changed = true;  // an input is waiting to be loaded: see `Fixture.latched`
    bool recording = true;
#if VM_TRACE
    WaveFile file;
    VerilatedVcdC vcd{&file};
#endif

    uint64_t draw() {
        random ^= random << 13;
        random ^= random >> 7;
        return random ^= random << 17;
    }

    uint32_t pause(uint64_t chance) {
        if (!chance || draw() >> 32 >= chance) return 0;
        const unsigned bits = 1 + (draw() >> 32) % LONGEST_WAIT_BITS;
        return draw() >> (64 - bits);
    }

    template <typename Pin>
    void drive(Pin &pin, uint64_t value) {
        changed |= pin != value;
        pin = value;
    }

    void clock(bool level) {
#if BOTH_EDGES
        // Every edge is a cycle, which spares the evaluation that would only lower the clock.
        if (!level && !changed) return;
        (level ? top.clk : top.load_clk) ^= 1;
#else
        top.clk = level;
        top.load_clk = !level && changed;
#endif
        changed &= level;
        top.eval();
#if VM_TRACE
        if (recording) vcd.dump(context.time());
        context.timeInc(5000);
#endif
    }

    Outcome run(uint64_t quiet, uint64_t patience, uint64_t limit) {
        uint64_t now = 0, moved = 0, taken = 0, flood = 0;
        Outcome outcome = DONE;
        for (;;) {
            bool all_pending = INPUT_COUNT > 0;
#define DRIVE(n, mask)                                                               \
    {                                                                                \
        Lane &lane = inputs[n];                                                      \
        const bool offer = lane.pending() && !lane.wait;                             \
        all_pending &= lane.pending();                                               \
        drive(top.in##n##_valid, offer);                                             \
        drive(top.in##n##_payload,                                                   \
              offer ? lane.items[lane.next] : gaps ? draw() & mask : 0);             \
    }
            INPUTS(DRIVE)
            if (limit ? now == limit : now - moved > (all_pending ? patience : quiet)) {
                if (!limit && all_pending) outcome = STUCK;
                break;
            }
#define ACCEPT(n, can_wait) drive(top.out##n##_ready, !outputs[n].wait);
            OUTPUTS(ACCEPT)
            clock(0);
            ++now;
#define SAMPLE_INPUT(n, mask)                                         \
    {                                                                 \
        Lane &lane = inputs[n];                                       \
        if (top.in##n##_valid && top.in##n##_ready) {                 \
            ++lane.next;                                              \
            lane.wait = pause(gaps);                                  \
            if (n == 0 && taken) slowest = std::max(slowest, now - taken); \
            if (n == 0) taken = now;                                  \
            moved = now;                                              \
            flood = 0;                                                \
        } else if (lane.wait && lane.pending()) {                     \
            --lane.wait;                                              \
            moved = now;                                              \
        }                                                             \
    }
            INPUTS(SAMPLE_INPUT)
#define SAMPLE_OUTPUT(n, can_wait)                                                  \
    {                                                                               \
        Lane &lane = outputs[n];                                                    \
        const bool valid = top.out##n##_valid;                                      \
        if (lane.held && !(valid && top.out##n##_payload == lane.held_payload))     \
            outcome = UNSTEADY;                                                     \
        lane.held = valid && lane.wait;                                             \
        if (lane.held) {                                                            \
            lane.held_payload = top.out##n##_payload;                               \
            --lane.wait;                                                            \
        } else if (valid) {                                                         \
            lane.items.push_back(top.out##n##_payload);                             \
            lane.wait = can_wait ? pause(holds) : 0;                                \
            if (++flood > FLOOD && !limit) outcome = FLOODED;                       \
        }                                                                           \
        if (valid) moved = now;                                                     \
    }
            OUTPUTS(SAMPLE_OUTPUT)
            clock(1);
            if (outcome != DONE) break;
        }
        cycles += limit ? now : moved;
        return outcome;
    }
};

}  // namespace

extern "C" {

Bench *bench_open(uint64_t seed, uint64_t gaps, uint64_t holds, const char *vcd) {
    Bench *bench = new Bench;
    bench->random = seed * 0x9E3779B97F4A7C15ull | 1;
    bench->gaps = gaps;
    bench->holds = holds;
#if VM_TRACE
    bench->context.traceEverOn(true);
    bench->top.trace(&bench->vcd, 99);
    bench->vcd.open(vcd);
#endif
    bench->top.eval();  // the first evaluation sees no edges
    return bench;
}

void bench_record(Bench *bench, uint64_t on) { bench->recording = on; }

uint64_t bench_close(Bench *bench) {
    int error = 0;
#if VM_TRACE
    bench->vcd.close();
    error = bench->file.error;
#endif
    // A model looks its context up in the thread while it is destroyed.
    Verilated::threadContextp(&bench->context);
    delete bench;
    return error;
}

void bench_queue(Bench *bench, uint64_t port, const uint64_t *items, uint64_t count) {
    Lane &lane = bench->inputs[port];
    lane.items.erase(lane.items.begin(), lane.items.begin() + lane.next);
    lane.next = 0;
    lane.items.insert(lane.items.end(), items, items + count);
}

uint64_t bench_run(Bench *bench, uint64_t quiet, uint64_t patience, uint64_t limit) {
    return bench->run(quiet, patience, limit);
}

uint64_t bench_count(Bench *bench, uint64_t port) { return bench->outputs[port].items.size(); }

void bench_collect(Bench *bench, uint64_t port, uint64_t *into) {
    std::vector<uint64_t> &items = bench->outputs[port].items;
    std::copy(items.begin(), items.end(), into);
    items.clear();
}

void bench_set(Bench *bench, uint64_t port, uint64_t value) {
#define SET(n) if (port == n) bench->drive(bench->top.level##n, value);
    LEVELS(SET)
}

uint64_t bench_get(Bench *bench, uint64_t port) {
    bench->clock(0);
#if !BOTH_EDGES
    bench->top.load_clk = 0;
    bench->top.eval();
#endif
#define GET(n) if (port == n) return bench->top.level##n;
    LEVELS(GET)
    return 0;
}

void bench_reset(Bench *bench) {
    for (Lane &lane : bench->inputs) lane = Lane();
    for (Lane &lane : bench->outputs) lane.held = false;
#define WITHDRAW(n, mask) bench->drive(bench->top.in##n##_valid, 0);
    INPUTS(WITHDRAW)
    bench->drive(bench->top.reset, 1);
    bench->clock(0);
    bench->clock(1);
    bench->drive(bench->top.reset, 0);
}

uint64_t bench_cycles(Bench *bench) { return bench->cycles; }

uint64_t bench_slowest(Bench *bench) { return bench->slowest; }
}
