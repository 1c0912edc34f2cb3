//go:build faiss

#include <faiss/IndexFlat.h>
#include <faiss/VectorTransform.h>
#include <faiss/impl/AuxIndexStructures.h>
#include <omp.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

using faiss::IndexFlat;

#if __has_include(<faiss/impl/Panorama.h>)
extern "C" int floats_have_panorama(void) { return 1; }

static IndexFlat *new_panorama(int dim, int levels, int block) {
  return new faiss::IndexFlatL2Panorama(dim, static_cast<size_t>(levels), static_cast<size_t>(block));
}
#else
extern "C" int floats_have_panorama(void) { return 0; }

static IndexFlat *new_panorama(int, int, int) { return nullptr; }
#endif

static void rotate_in_place(const faiss::PCAMatrix &axes, int64_t n, float *vectors) {
  std::unique_ptr<float[]> rotated(axes.apply(n, vectors));
  std::copy_n(rotated.get(), n * axes.d_out, vectors);
}

extern "C" void floats_rotate(int dim, int64_t n, float *vectors, int64_t count, float *queries) {
  faiss::PCAMatrix axes(dim, dim);
  axes.train(n, vectors);
  rotate_in_place(axes, n, vectors);
  rotate_in_place(axes, count, queries);
}

extern "C" void *floats_new(int dim, int levels, int block, int inner_product, int64_t n, const float *vectors) {
  IndexFlat *index;
  if (levels > 0) {
    index = new_panorama(dim, levels, block);
  } else {
    index = new IndexFlat(dim, inner_product ? faiss::METRIC_INNER_PRODUCT : faiss::METRIC_L2);
  }
  index->add(n, vectors);
  return index;
}

extern "C" int64_t floats_within(void *handle, int64_t n, const float *queries, float threshold, int64_t batch) {
  omp_set_num_threads(1);  // the setting belongs to the thread, which Go may have changed
  const auto *index = static_cast<const IndexFlat *>(handle);
  const float radius = index->metric_type == faiss::METRIC_L2 ? 2 - 2 * threshold : threshold;
  size_t matches = 0;
  for (int64_t first = 0; first < n; first += batch) {
    const int64_t count = std::min(batch, n - first);
    faiss::RangeSearchResult result(count);
    index->range_search(count, queries + first * index->d, radius, &result);
    matches += result.lims[count];
  }
  return static_cast<int64_t>(matches);
}

extern "C" double floats_nearest(void *handle, int64_t n, const float *queries, int64_t k, int64_t batch) {
  omp_set_num_threads(1);
  const auto *index = static_cast<const IndexFlat *>(handle);
  std::vector<float> values(static_cast<size_t>(n * k));
  std::vector<int64_t> labels(values.size());
  for (int64_t first = 0; first < n; first += batch) {
    index->search(std::min(batch, n - first), queries + first * index->d, k, &values.data()[first * k], &labels.data()[first * k]);
  }
  double sum = 0;
  for (const double value : values) {
    sum += index->metric_type == faiss::METRIC_L2 ? 1 - value / 2 : value;
  }
  return sum;
}

extern "C" void floats_free(void *handle) { delete static_cast<IndexFlat *>(handle); }
