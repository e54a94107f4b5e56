#include <simsurf/metamodels/kriging/wide_loops.hpp>

#ifdef __x86_64__
#define SIMSURF_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define SIMSURF_WIDE
#endif

namespace simsurf::kriging {
namespace {

constexpr Index kWidth = 4;
using Wide = double __attribute__((vector_size(kWidth * sizeof(double)), aligned(sizeof(double)), may_alias));
using WideBits = std::uint64_t __attribute__((vector_size(sizeof(Wide))));

struct Columns {
  const double* data;
  Index rows, stride;
};

/// Between 2 kWidth rows of a and kCount rows of b, whose sums all stay in registers.
template <int kCount>
[[gnu::always_inline]] inline void distance_tile(Columns a, Columns b, Index d, Index i, Index k,
                                                 double* out) {
  Wide sums[kCount][2] = {};
  for (Index j = 0; j < d; ++j) {
    const auto* rows = reinterpret_cast<const Wide*>(a.data + j * a.stride + i);
#pragma GCC unroll 4
    for (int q = 0; q < kCount; ++q) {
      const double other = b.data[j * b.stride + k + q];
      const Wide upper = rows[0] - other, lower = rows[1] - other;
      sums[q][0] += upper * upper;
      sums[q][1] += lower * lower;
    }
  }
#pragma GCC unroll 4
  for (int q = 0; q < kCount; ++q) {
    auto* column = reinterpret_cast<Wide*>(out + (k + q) * a.rows + i);
    column[0] = sums[q][0];
    column[1] = sums[q][1];
  }
}

/// For at least 2 kWidth rows of a.
SIMSURF_WIDE void tiled_distances(Columns a, Columns b, Index d, double* out) {
  constexpr int kAtOnce = 4;
  for (Index first = 0; first < a.rows; first += 2 * kWidth) {
    // The last tile overlaps the one before.
    const Index i = std::min(first, a.rows - 2 * kWidth);
    Index k = 0;
    for (; k + kAtOnce <= b.rows; k += kAtOnce) distance_tile<kAtOnce>(a, b, d, i, k, out);
    for (; k < b.rows; ++k) distance_tile<1>(a, b, d, i, k, out);
  }
}

/// The rational approximation of Moshier's Cephes library. Eigen has it too, so the two round alike.
SIMSURF_WIDE void wide_exponentials(const double* in, double* out, Index vectors) {
  constexpr double kLog2E = 1.4426950408889634073599, kLog2High = 0.693145751953125,
                   kLog2Low = 1.42860682030941723212e-6;
  // Adding this rounds to a whole number, and leaves that number plus an exponent's bias in the lowest bits.
  constexpr double kRounder = 0x1.8p52 + 1023;
  for (Index v = 0; v < vectors; ++v) {
    Wide x = reinterpret_cast<const Wide*>(in)[v];
    x = x > kLargestDecay ? -kLargestDecay : -x;
    const Wide halved = kLog2E * x + 0.5, rounded = (halved + kRounder) - kRounder;
    const Wide power = rounded > halved ? rounded - 1 : rounded;
    x = (x - power * kLog2High) - power * kLog2Low;
    const Wide z = x * x;
    const Wide odd = ((1.26177193074810590878e-4 * z + 3.02994407707441961300e-2) * z + 1) * x;
    const Wide even =
        ((3.00198505138664455042e-6 * z + 2.52448340349684104192e-3) * z + 2.27265548208155028766e-1) * z + 2;
    const auto scale = __builtin_bit_cast(WideBits, power + kRounder) << 52;
    reinterpret_cast<Wide*>(out)[v] = (2 * (odd / (even - odd)) + 1) * __builtin_bit_cast(Wide, scale);
  }
}

SIMSURF_WIDE void wide_roots(const double* __restrict in, double* __restrict out, Index vectors) {
  for (Index i = 0; i < vectors * kWidth; ++i) out[i] = std::sqrt(in[i]);
}

SIMSURF_WIDE void wide_flush(double* values, Index vectors, double least) {
  for (Wide* x = reinterpret_cast<Wide*>(values); vectors > 0; --vectors, ++x) *x = *x > least ? *x : 0;
}

}  // namespace

Array squared_distances(const MatrixView& a, const MatrixView& b) {
  Array result(a.rows() * b.rows());
  if (a.rows() >= 2 * kWidth) {
    tiled_distances({a.data(), a.rows(), a.outerStride()}, {b.data(), b.rows(), b.outerStride()}, a.cols(),
                    result.data());
    return result;
  }
  result.setZero();
  for (Index k = 0; k < b.rows(); ++k)
    for (Index j = 0; j < a.cols(); ++j)
      for (Index i = 0; i < a.rows(); ++i) result(k * a.rows() + i) += square(a(i, j) - b(k, j));
  return result;
}

Array exp_of_minus(const Array& x) {
  Array result(x.size());
  wide_exponentials(x.data(), result.data(), x.size() / kWidth);
  // The rest go the same way, so that a value does not depend on its place.
  const Index rest = x.size() % kWidth;
  Eigen::Array<double, kWidth, 1> padded = Eigen::Array<double, kWidth, 1>::Zero();
  std::copy_n(x.data() + x.size() - rest, rest, padded.data());
  wide_exponentials(padded.data(), padded.data(), rest > 0 ? 1 : 0);
  std::copy_n(padded.data(), rest, result.data() + x.size() - rest);
  return result;
}

Array square_roots(const Array& x) {
  Array result(x.size());
  wide_roots(x.data(), result.data(), x.size() / kWidth);
  for (Index i = x.size() / kWidth * kWidth; i < x.size(); ++i) result(i) = std::sqrt(x(i));
  return result;
}

Array flushed(Array values) {
  constexpr double kNegligible = 1e-40;
  wide_flush(values.data(), values.size() / kWidth, kNegligible);
  for (double& value : values.tail(values.size() % kWidth)) value = value > kNegligible ? value : 0;
  return values;
}

}  // namespace simsurf::kriging

#undef SIMSURF_WIDE
