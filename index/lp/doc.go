// Package lp finds every float32 vector within a radius of a query, in an l_p norm
// for any p from 1 to ∞. It never misses: each answer is what a scan would give,
// whatever the plan, seed, workers, platform or back end.
//
// It is the scheme of Pacuk, Sankowski, Wegrzycki and Wygocki (2016). A hash is
// ⌊v·x / w⌋ for a vector v with entries in [−1, 1], and w is the most by which
// v·x can change within the radius. Near vectors therefore land in the same or
// adjacent cells, and k hashes make 3^k cells to look in.
//
// That prunes only vectors beyond about max(√Dim, Dim^(1−1/p)) times the radius,
// so it suits near-duplicates in few dimensions. [Build] picks k from a sample of
// the data. For p = 2 it also tries the lower bounds of package cosine, which prune
// in many dimensions too. Where neither would pay, the index scans. Its [Plan] tells which it does.
//
// Many vectors lie back to back in one []float32. Radii are inclusive: a vector
// matches if its true distance, or that computed in float64, is at most the radius.
// Where p is finite and not a whole number up to 16, so does one that float64
// cannot tell from the radius.
package lp
