// Routes from a closure: each block searches breadth first from one source, over the arcs
// that account for the label at their head.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
grow_trees(LABEL_POINTERS(arcs_), LABEL_POINTERS(labels_), const Index* sources, Index n, int* all_parents, int* queues) {
    const Labels arcs = LABEL_PLANES(arcs_), labels = LABEL_PLANES(labels_);
    const Index base = blockIdx.x * n, source = sources[blockIdx.x];
    int *parents = all_parents + base, *queue = queues + base;
    __shared__ int found, labelled;
    if (threadIdx.x == 0) found = labelled = 0;
    __syncthreads();
    for (Index node = threadIdx.x; node < n; node += THREADS) {
        parents[node] = UNREACHED;
        if (node != source && !same(load(labels, base + node), zero())) atomicAdd(&labelled, 1);
    }
    for (int rough = 0; rough < 2; rough++)  // exact matches first; then those that rounding has blurred
        for (int done = -1;; done++) {
            __syncthreads();
            const int known = found;
            __syncthreads();
            if (done >= known || known == labelled) break;
            const Index node = done < 0 ? source : queue[done];
            for (Index head = threadIdx.x; head < n; head += THREADS) {  // a thread owns the same heads throughout
                if (parents[head] != UNREACHED || head == source) continue;
                const Label arc = load(arcs, node * n + head), best = load(labels, base + head);
                const Label label = done < 0 ? arc : times(load(labels, base + node), arc);
                if (!same(label, zero()) && (rough ? near(label, best) : same(label, best))) {
                    parents[head] = done < 0 ? ROOT : int(node);
                    queue[atomicAdd(&found, 1)] = int(head);
                }
            }
        }
}
