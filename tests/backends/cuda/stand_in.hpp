// Runs CUDA source on the CPU. Each thread of a block is a fibre that runs alone until it reaches a
// barrier, so the barriers are all that orders the threads, as on a device.
#include <math.h>
#include <setjmp.h>
#include <ucontext.h>

#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
#define __shared__ static
#define __syncthreads() stand_in::pause(__LINE__)

static struct { unsigned x, y; } threadIdx, blockIdx;

static float __int_as_float(int bits) {
    float value;
    __builtin_memcpy(&value, &bits, sizeof value);
    return value;
}

static int atomicAdd(int* place, int amount) { return (*place += amount) - amount; }

namespace stand_in {
constexpr int MOST_THREADS = 1024, FINISHED = -1;
static jmp_buf scheduler, fibres[MOST_THREADS];
static bool started[MOST_THREADS];
static char stacks[MOST_THREADS][1 << 16];
static int reached;  // the line of the barrier at which the last thread paused
static void (*body)();
static long long* arguments;

static __attribute__((noinline)) void pause(int line) {
    reached = line;
    if (!_setjmp(fibres[threadIdx.x])) _longjmp(scheduler, 1);
}

static void live() {
    for (;;) body(), pause(FINISHED);
}

static __attribute__((noinline)) void resume(int thread) {
    threadIdx.x = thread;
    if (_setjmp(scheduler)) return;
    if (started[thread]) _longjmp(fibres[thread], 1);
    started[thread] = true;
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = {stacks[thread], 0, sizeof stacks[thread]};
    makecontext(&context, live, 0);
    setcontext(&context);
}

// Returns false if the threads of a block do not all meet at the same barriers.
static bool run(int blocks, const int* block_order, int across, int threads, const int* thread_order) {
    for (int place = 0; place < blocks; place++) {
        blockIdx = {unsigned(block_order[place] % across), unsigned(block_order[place] / across)};
        for (int barrier = 0; barrier != FINISHED;)
            for (int turn = 0; turn < threads; turn++) {
                resume(thread_order[turn]);
                if (turn && reached != barrier) return __builtin_memset(started, 0, sizeof started), false;
                barrier = reached;
            }
    }
    return true;
}

template <class... Parameters, std::size_t... I>
void call(void (*kernel)(Parameters...), std::index_sequence<I...>) { kernel((Parameters)arguments[I]...); }

template <class... Parameters>
void call(void (*kernel)(Parameters...)) { call(kernel, std::index_sequence_for<Parameters...>()); }

// NumPy's letter for what a pointer points at, or "." for an Index.
template <class Parameter, class T = std::remove_cv_t<std::remove_pointer_t<Parameter>>>
constexpr char letter = !std::is_pointer_v<Parameter> ? (sizeof(T) == 8 ? '.' : '!')
    : std::is_floating_point_v<T> ? (sizeof(T) == 8 ? 'd' : 'f') : sizeof(T) == 8 ? 'l' : sizeof(T) == 4 ? 'i' : '?';

template <class... Parameters>
const char* signature(void (*)(Parameters...)) {
    static const char letters[] = {letter<Parameters>..., 0};
    return letters;
}
}  // namespace stand_in

#define EXPORT(kernel)                                                                                          \
    extern "C" const char* signature_##kernel() { return stand_in::signature(kernel); }                         \
    extern "C" int launch_##kernel(long long* values, int blocks, int* by, int across, int threads, int* in) {  \
        stand_in::arguments = values;                                                                           \
        stand_in::body = [] { stand_in::call(kernel); };                                                        \
        return stand_in::run(blocks, by, across, threads, in);                                                  \
    }
