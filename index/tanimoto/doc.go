// Package tanimoto is an exact index of bit sets, such as chemical fingerprints, by their
// Tanimoto (Jaccard) similarity: the number of ones that two codes have in common, over the
// number that either has. Two empty codes have a similarity of 0.
//
// It never misses a match and never estimates one. A similarity is the float64 nearest to its
// fraction and a threshold is inclusive, so 7 of 10 is within 0.7, and 1 of 3 within 1.0/3.
//
// Codes, ids, errors and files follow the rules of package index, whose FromBytes and FromHex
// make codes for this package too. An index takes changes beside its queries, and one from
// [OpenDurable] keeps them through a crash.
//
// The index stores the codes by bit position, in hardly more than their own size, and a query
// reads only the positions that it has set. It is therefore fastest on sparse codes.
package tanimoto
