// The clock, sources and sinks around a Verilated design, for harness.py to drive through ctypes.
//
// The wrapper registers every input. So the outputs seen now say what the coming clock edge will
// transfer, and the inputs set now are what the design sees after that edge.
#include <cstdint>
#include <cstring>
#include <exception>
#include <string>
#include <vector>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

enum Verdict { DONE, RUNNING, HUNG, VALID_DROPPED, PAYLOAD_CHANGED, STOPPED };

// SplitMix64: the same draws on every platform.
struct Random {
    uint64_t state = 0;

    uint32_t next() {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return (z ^ z >> 31) >> 32;
    }
    bool chance(double p) { return p > 0 && next() < p * 4294967296.0; }
};

struct Signal {
    void* port;
    size_t bytes, first_word;
};

struct Stream {
    bool is_input;
    CData *valid, *ready;
    std::vector<Signal> signals;
    std::vector<uint32_t> masks;  // one for each word of a beat

    std::vector<uint32_t> queue;  // of an input: beats offered, of which `head` words are taken
    size_t head = 0;
    int64_t pending = 0;
    std::vector<uint32_t> passed, held, beat;
    std::vector<int64_t> cycles;
    bool stalled = false, shy = false;

    template <typename Port>
    void add(Port& port, int width) {
        const size_t words = (width + 31) / 32;
        signals.push_back({&port, std::min(sizeof port, 4 * words), masks.size()});
        masks.resize(masks.size() + words, ~0u);
        masks.back() >>= -width & 31;
        beat.resize(masks.size());
    }
    void drive(const uint32_t* words) {
        for (const Signal& s : signals) std::memcpy(s.port, words + s.first_word, s.bytes);
    }
    void sample() {
        for (const Signal& s : signals) std::memcpy(&beat[s.first_word], s.port, s.bytes);
    }
    void record(int64_t cycle) {
        passed.insert(passed.end(), beat.begin(), beat.end());
        cycles.push_back(cycle);
    }
};

struct Harness {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    std::vector<Stream> streams;
    std::vector<IData*> probes;
    Random random;
    double gaps = 0, stalls = 0;
    int64_t cycle = 0, quiet = 0, first_wave, end_wave;
    int culprit = 0;
    std::string message;
#if VM_TRACE
    VerilatedVcdC waves;
#endif

    Harness(const char* wave_file, int64_t first, int64_t end) : first_wave(first), end_wave(end) {
        context.threads(1);
        context.randReset(2);  // X becomes random bits, so that it shows
        context.randSeed(1);
        top = std::make_unique<Vtop>(&context, "");
#define STREAM(name, input) \
    streams.push_back({input, &top->name##_tvalid, &top->name##_tready}); \
    *(input ? streams.back().valid : streams.back().ready) = 0;
#define SIGNAL(port, width) streams.back().add(top->port, width);
#define PROBE(port) probes.push_back(&top->port);
#include "ports.h"
        for (Stream& s : streams)
            if (s.is_input) s.drive(s.beat.data());
        top->clk = top->rst_strobe = 0;
#if VM_TRACE
        context.traceEverOn(true);
        top->trace(&waves, 99);
        waves.open(wave_file);
#endif
    }

    void half_cycle(int level) {
        top->clk = level;
        top->eval();
#if VM_TRACE
        if (first_wave <= cycle && cycle < end_wave) waves.dump(context.time());
        context.timeInc(5000);
#endif
    }

    void set_reset(int level) {
        top->rst = level;
        for (const int strobe : {0, 1}) {
            top->rst_strobe = strobe;
            top->eval();
        }
    }

    void edge() {
        half_cycle(0);
        half_cycle(1);
        ++cycle;
        ++quiet;
    }

    void serve_input(Stream& s) {
        if (*s.valid) {
            if (!*s.ready) return;
            s.sample();
            s.record(cycle);
            s.head += s.masks.size();
            --s.pending;
            quiet = 0;
        } else if (!s.pending) {
            return;
        }
        *s.valid = s.pending && !random.chance(gaps);
        if (*s.valid) return s.drive(&s.queue[s.head]);
        // Between beats the payload means nothing, so show the design that it cannot lean on it.
        for (size_t n = 0; n < s.masks.size(); ++n) s.beat[n] = random.next() & s.masks[n];
        s.drive(s.beat.data());
    }

    Verdict serve_output(Stream& s) {
        if (*s.valid) {
            s.sample();
            if (s.stalled && s.beat != s.held) return PAYLOAD_CHANGED;
            s.stalled = !*s.ready;
            if (s.stalled) {
                s.held = s.beat;
            } else {
                s.record(cycle);
                if (s.pending) --s.pending, quiet = 0;
            }
            s.shy = !s.stalled && random.chance(stalls);
        } else if (s.stalled) {
            return VALID_DROPPED;
        }
        // A shy sink waits for tvalid, as AXI4-Stream allows.
        *s.ready = !s.shy && !random.chance(stalls);
        return RUNNING;
    }

    Verdict step() {
        for (Stream& s : streams) {
            if (s.is_input) {
                serve_input(s);
            } else if (const Verdict verdict = serve_output(s); verdict != RUNNING) {
                culprit = &s - streams.data();
                return verdict;
            }
        }
        edge();
        return RUNNING;
    }

    template <typename Work>
    int guarded(Work work) {
        try {
            Verilated::threadContextp(&context);
            return work();
        } catch (const std::exception& error) {
            message = error.what();
            return STOPPED;
        }
    }

    template <typename Done>
    int run(int64_t cycles, int64_t timeout, Done done) {
        return guarded([&] {
            for (; !done(); --cycles) {
                if (!cycles) return RUNNING;
                if (quiet > timeout) return HUNG;
                if (const Verdict verdict = step(); verdict != RUNNING) return verdict;
            }
            return DONE;
        });
    }
};

}  // namespace

extern "C" {

Harness* harness_open(const char* waves, int64_t first, int64_t end) {
    return new Harness(waves, first, end);
}

void harness_close(Harness* h) {
    Verilated::threadContextp(&h->context);
    delete h;
}

// The design is in reset for `cycles` edges. `states` gets the probes' values at the first.
int64_t harness_reset(Harness* h, int64_t cycles, uint32_t* states) {
    return h->guarded([&] {
        for (IData* probe : h->probes) *states++ = *probe;
        for (Stream& s : h->streams) {
            *(s.is_input ? s.valid : s.ready) = 0;
            s.queue.clear();
            s.head = s.pending = s.stalled = 0;
        }
        h->set_reset(1);
        while (cycles--) h->edge();
        h->set_reset(0);
        return DONE;
    });
}

void harness_pace(Harness* h, double gaps, double stalls, int64_t seed) {
    h->gaps = gaps;
    h->stalls = stalls;
    h->random.state = seed;
    for (Stream& s : h->streams) s.shy = stalls > 0;
}

// `beats` is null for an output.
void harness_queue(Harness* h, int64_t stream, const uint32_t* beats, int64_t count) {
    Stream& s = h->streams[stream];
    s.pending += count;
    if (!beats) return;
    s.queue.erase(s.queue.begin(), s.queue.begin() + s.head);
    s.head = 0;
    s.queue.insert(s.queue.end(), beats, beats + count * s.masks.size());
}

int64_t harness_wait(Harness* h, int64_t stream, int64_t pending, int64_t cycles,
                     int64_t timeout, int64_t resumed) {
    if (!resumed) h->quiet = 0;
    const Stream& s = h->streams[stream];
    return h->run(cycles, timeout, [&] { return s.pending <= pending; });
}

// Runs until the probe holds `value`, or for all of `cycles` if `probe` is negative.
int64_t harness_seek(Harness* h, int64_t probe, int64_t value, int64_t cycles) {
    return h->run(cycles, INT64_MAX, [&] { return probe >= 0 && *h->probes.at(probe) == value; });
}

int64_t harness_cycle(Harness* h) { return h->cycle; }
int64_t harness_culprit(Harness* h) { return h->culprit; }
const char* harness_message(Harness* h) { return h->message.c_str(); }
int64_t harness_pending(Harness* h, int64_t stream) { return h->streams[stream].pending; }
int64_t harness_passed(Harness* h, int64_t stream) { return h->streams[stream].cycles.size(); }

void harness_take(Harness* h, int64_t stream, uint32_t* beats, int64_t* cycles) {
    Stream& s = h->streams[stream];
    std::copy(s.passed.begin(), s.passed.end(), beats);
    std::copy(s.cycles.begin(), s.cycles.end(), cycles);
    s.passed.clear();
    s.cycles.clear();
}

}  // extern "C"
