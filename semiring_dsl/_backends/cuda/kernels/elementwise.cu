extern "C" __global__ void __launch_bounds__(THREADS, 1)
elementwise(LABEL_POINTERS(out_), LABEL_POINTERS(a_), LABEL_POINTERS(b_), Index count) {
    const Labels out = LABEL_PLANES(out_), a = LABEL_PLANES(a_), b = LABEL_PLANES(b_);
    const Index cell = Index(blockIdx.x) * THREADS + threadIdx.x;
    if (cell < count) store(out, cell, combined(load(a, cell), load(b, cell)));
}
