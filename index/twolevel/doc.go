// Package twolevel finds float32 vectors within a Euclidean radius of a query, or
// binary codes within a Hamming radius, by hashing that adapts to the data. It can
// miss: it adds tables until trial queries at the radius succeed at the rate
// Recall. It never returns anything beyond the radius.
//
// It is the scheme of Andoni, Indyk, Nguyen and Razenshteyn (2014). The outer level
// carves space with random balls. In each crowded bucket, the inner level finds an
// approximate minimum enclosing ball, cuts it into shells, and carves each shell
// with random spherical caps. The paper's constants are asymptotic, and the module's
// docs/lsh.md lists the practical ones. Package pstable is quicker on all the data
// measured there, so start with that.
//
// Many vectors lie back to back in one []float32. Radii are inclusive. The same
// data and options give the same answers on every platform and back end, with any
// number of workers.
package twolevel
