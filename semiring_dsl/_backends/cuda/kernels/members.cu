extern "C" __global__ void __launch_bounds__(THREADS, 1)
find_outsider(LABEL_POINTERS(a_), Index count, int* found) {
    const Labels a = LABEL_PLANES(a_);
    const Index cell = Index(blockIdx.x) * THREADS + threadIdx.x;
    if (cell < count && !member(load(a, cell))) *found = 1;
}
