// Package cosine is an exact index of float32 vectors, such as embeddings, by their cosine similarity.
//
// It never misses a match and never estimates one. Every answer is that of a scan with [Similarity], which
// works in float64 and gives the same bits on every platform. A threshold is inclusive, and ties go by id.
//
// Many vectors lie back to back in one []float32. They need not have a length of 1, but their coordinates
// must be finite and not all zero. Ids, errors and files follow the rules of package index. An index takes
// changes beside its queries, and one from [OpenDurable] keeps them through a crash.
//
// The index rules out most vectors by a few bytes of their principal coordinates, with a bound that cannot
// fail. It is therefore fastest where those coordinates hold much of the variance, as they do in embeddings.
package cosine
