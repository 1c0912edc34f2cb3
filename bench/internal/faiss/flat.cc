//go:build faiss

#include <faiss/IndexBinaryFlat.h>
#include <omp.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

using faiss::IndexBinaryFlat;

extern "C" void *flat_new(int bits, int64_t n, const uint8_t *codes) {
  auto *index = new IndexBinaryFlat(bits);
  index->add(n, codes);
  return index;
}

extern "C" int64_t flat_nearest(void *handle, int64_t n, const uint8_t *queries, int64_t k, int64_t batch) {
  omp_set_num_threads(1);  // the setting belongs to the thread, which Go may have changed
  const auto *index = static_cast<const IndexBinaryFlat *>(handle);
  std::vector<int32_t> distances(static_cast<size_t>(n * k));
  std::vector<int64_t> labels(distances.size());
  for (int64_t first = 0; first < n; first += batch) {
    index->search(std::min(batch, n - first), queries + first * index->code_size, k, distances.data() + first * k,
                  labels.data() + first * k);
  }
  return std::accumulate(distances.begin(), distances.end(), int64_t{0});
}

extern "C" void flat_free(void *handle) { delete static_cast<IndexBinaryFlat *>(handle); }
