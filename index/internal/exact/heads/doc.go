// Package heads is exact search of real vectors, by cosine similarity or Euclidean distance. It drops
// most rows by lower bounds on their distance that cannot fail, and reads the floats of the others.
//
// # Terms
//
// A frame is what a set learns from a sample of its rows: a center, a scale and some principal axes.
// A vector's point is its place in the frame, in int16 coordinates. For cosine search the vector
// is first brought to length 1.
//
// A point's copy is all its coordinates as int8 multiples of a step of its own. Its head is its coordinates
// along the axes, also as int8, in stages of 32. Each stage ends with the rest: the length of all that the
// stages so far leave out.
//
// A set keeps its rows in k-d order, where each has a place. Sixteen places make a block, whose box bounds
// the first coordinates of their heads. Equal vectors have one place, that of their lowest row, and the
// others are its twins. The floats stay in the caller's order. A query goes from left to right:
//
//	boxes  →  screens  →  stage 1  →  stage 2  →  …  →  copies  →  floats
//	2 bytes   16 bytes    36 bytes    36 bytes          d bytes    4d bytes    for each row that comes so far
//
// Up to the last stage a block goes on as a whole if any of its rows passes. A screen has each row's brief: its first
// 14 coordinates and their rest. A batch takes its queries through one block at a time, while that is in registers.
//
// Three other designs were measured on CLIP and word vectors. Balls round the blocks dropped almost nothing that boxes keep.
// Splits along each node's principal direction made the boxes worse. A line of 60 coordinates for each row that passes a screen, in
// place of stages of whole blocks, read fewer bytes but took up to a third longer.
//
// # Why no match is lost
//
// Let u and v, of d coordinates, be at most r apart. For cosine search they are the unit vectors. Their computed
// similarity s is within 2⁻³⁶ of the true one, as d ≤ 2¹⁶, so s ≥ t gives r² = 2 − 2t + 2⁻³⁴. Each step below
// either brings no two vectors further apart, or moves one by a known amount, which the triangle inequality adds to r.
//
//  1. Points. A vector is scaled, the center is subtracted, and what lies outside a ball is moved onto it.
//     The projection on a convex set brings nothing further apart. Rounding moves a point by at most √d/2.
//     The arithmetic in float64 moves it by far less than 1/2, as the center is within 2³² of zero and
//     a unit vector's scale is less than 2²⁴. So the points p and q are within R = scale·r + √d + 1.
//  2. Copies. The distance e of a copy from its point is summed in integers, and rounded up.
//     So the copies are within R + e(p) + e(q), and their own distance is computed in integers too.
//  3. Axes. The integer matrix A/2¹⁵ of the axes so far need not be orthonormal. It only has to lengthen no
//     vector, which Gershgorin's theorem shows from the exact products of the axes. Then I − AᵀA/2³⁰ has a
//     square root B, the rest is |Bp| = √(|p|² − |Ap|²/2³⁰), which is exact under the root, and
//     |p − q|² = |Ap − Aq|²/2³⁰ + |B(p − q)|² ≥ |Ap − Aq|²/2³⁰ + (|Bp| − |Bq|)².
//  4. Heads. Clamping to the range of a stage is again a projection on a convex set. What rounding then moves
//     is measured for the query, and a set knows the most for any of its rows. Both rests are rounded down to
//     a multiple of 8, which changes their difference by less than 8, or 9 with the error of the root.
//  5. Sums. A stage's squared distance is an exact integer. The weighted sum of the stages and the rests has
//     positive terms only, each rounded at most 12 times in float32, and the limit allows for 2⁻¹⁸ of it.
//  6. Boxes. A head is no nearer to any head of a block than to their box.
//  7. Screens. Steps 3 and 4 hold for a brief too, whose rest is shifted, clamped and rounded as a coordinate. Rounding
//     moves each of the 15 by at most 0.501 steps. Its test is in integers, with a squared length that is rounded down.
//
// Nothing here depends on the rows that the frame was learnt from. A bad frame costs only time.
package heads
