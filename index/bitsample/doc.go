// Package bitsample is classical locality-sensitive hashing for Hamming space. It
// can miss: it finds a code at the radius with the probability Recall, and nearer
// ones more often. It never returns one beyond the radius. Package index takes the
// same codes and never misses, so start there.
//
// It is the scheme of Indyk and Motwani (1998). Each of L tables keys the codes by
// k of their bits, chosen at random. [Build] picks the k and L that reach the
// recall in the least time on a sample of the codes, or a scan if that is quicker.
//
// Codes are laid out as in package index. Radii are inclusive. The same data and
// options give the same answers on every platform and back end, with any number of
// workers.
package bitsample
