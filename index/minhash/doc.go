// Package minhash estimates the Jaccard similarity of sets from short signatures,
// and finds similar sets among many. It can miss: a similarity is an estimate,
// and an index finds a pair at its threshold with the probability Recall.
//
// A [Hasher] turns hashes, strings or the shingles of a text into a [Signature].
// Two signatures agree in each component with a probability equal to the Jaccard
// similarity J of their sets, so the share that agree estimates J without bias and
// with a variance of J(1−J)/Size. Order and repetition in the input change nothing.
//
// [Build] makes an index of signatures, [Pairs] joins them with each other, and
// [Clusters] gives the groups that those pairs connect. [Dedupe] keeps one of
// each set of near copies.
//
// An [Index] takes changes while it answers queries, and [Index.AddIfNew] adds a signature
// only if it has no match. [Index.Save] and [Open] keep an index in a file, and
// [OpenDurable] in a folder that survives a crash.
//
// # Stability
//
// The same [Params] and input give the same signature on every platform and back
// end, and in every later release, so signatures can be stored. The one exception
// is text with characters that are new to Unicode: see [Shingles]. None of the
// hashes resists an attacker who knows the seed.
package minhash
