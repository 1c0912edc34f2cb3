//go:build faiss

#include <faiss/IndexBinaryHash.h>
#include <faiss/impl/AuxIndexStructures.h>
#include <omp.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <algorithm>
#include <cstdint>

using faiss::IndexBinaryMultiHash;

// Each call of range_search allocates megabytes, and an index is millions of small blocks. Left to itself, glibc
// would charge FAISS's queries for a system call each, and for tidying up after the last index.
static void tidy_heap() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
  mallopt(M_TOP_PAD, 16 << 20);
  malloc_trim(0);
#endif
}

extern "C" int64_t heap_in_use() {
#ifdef __GLIBC__
  const auto heap = mallinfo2();
  return static_cast<int64_t>(heap.uordblks + heap.hblkhd);
#else
  return 0;
#endif
}

extern "C" void *multihash_new(int bits, int hashes, int flips, int64_t n, const uint8_t *codes) {
  [[maybe_unused]] static const bool tuned = (tidy_heap(), true);
  omp_set_num_threads(1);
  auto *index = new IndexBinaryMultiHash(bits, hashes, bits / hashes);
  index->nflip = flips;
  index->add(n, codes);
  return index;
}

extern "C" void multihash_search(void *handle, int64_t n, const uint8_t *queries, int radius, int64_t batch,
                                 uint64_t digest[2]) {
  omp_set_num_threads(1);  // the setting belongs to the thread, which Go may have changed
  const auto *index = static_cast<const IndexBinaryMultiHash *>(handle);
  for (int64_t first = 0; first < n; first += batch) {
    const int64_t count = std::min(batch, n - first);
    faiss::RangeSearchResult result(count);
    index->range_search(count, queries + first * index->code_size, radius + 1, &result);  // its radius is strict
    digest[0] += result.lims[count];
    for (int64_t query = 0; query < count; query++) {
      for (size_t i = result.lims[query]; i < result.lims[query + 1]; i++) {
        digest[1] += static_cast<uint64_t>(result.labels[i] + 1) * static_cast<uint64_t>(2 * (first + query) + 1) *
                     (static_cast<uint64_t>(result.distances[i]) + 0x9e3779b97f4a7c15U);
      }
    }
  }
}

extern "C" void multihash_free(void *handle) {
  delete static_cast<IndexBinaryMultiHash *>(handle);
  tidy_heap();
}
