typedef long long Index;

#define ROUTINE __device__ __forceinline__
#define INFINITE __int_as_float(0x7f800000)
#define UNDEFINED __int_as_float(0x7fc00000)

template <class T> ROUTINE bool is_finite(T a) { return a > -INFINITE && a < INFINITE; }
template <class T> ROUTINE T quotient(T a, T b) { return b == 0 ? T(UNDEFINED) : a / b; }
template <class T> ROUTINE T floor_remainder(T a, T b) {
    const T rest = is_finite(b) ? fmod(a, b) : T(UNDEFINED);
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

// a / b may round up to a whole number, so the remainder is taken off first.
template <class T> ROUTINE T floor_quotient(T a, T b) {
    return b == 1 && is_finite(a) ? floor(a) : floor(quotient(a - floor_remainder(a, b), b) + T(0.5));
}

ROUTINE Index floor_quotient(Index a, Index b) {
    if (b == 0 || a < -0x7fffffffffffffffLL) return 0;  // only reserved values get here
    return a / b - (a % b != 0 && (a < 0) != (b < 0));
}

ROUTINE Index floor_remainder(Index a, Index b) { return a - b * floor_quotient(a, b); }

template <class T> ROUTINE T logaddexp(T a, T b) {
    const T high = a > b ? a : b, low = a > b ? b : a;
    return high + log1p(exp(a == b ? T(0) : low - high));
}
