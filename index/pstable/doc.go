// Package pstable finds float32 vectors within a Euclidean radius of a query. It
// can miss: it finds a vector at the radius with the probability Recall, and
// nearer ones more often. It never returns one beyond the radius.
//
// It is the scheme of Datar, Immorlica, Indyk and Mirrokni (2004). A hash is
// ⌊(g·x + u)/w⌋ for a Gaussian vector g and a shift u that is uniform in [0, w).
// Each of L tables keys the vectors by k hashes. [Build] picks the w, k and L that
// reach the recall in the least time on a sample of the data, or a scan if that is
// quicker.
//
//	Within the radius          Index.Within
//	Within a factor of it      Index.Any, AnyOther
//	Nearest, within a factor   BuildLadder, Ladder.ApproxNearest
//
// Many vectors lie back to back in one []float32. Radii are inclusive. The same
// data and options give the same answers on every platform and back end, with any
// number of workers.
package pstable
