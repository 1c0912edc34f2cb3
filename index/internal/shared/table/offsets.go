package table

import "unsafe"

// The generators in asm/index repeat these offsets and sizes. If a type changes, one of these
// indexes is out of range, and the package does not compile.
func _() {
	var exactly [1]struct{}

	_ = exactly[unsafe.Offsetof(Probe{}.left)-8]
	_ = exactly[unsafe.Offsetof(Probe{}.rows)-12]
	_ = exactly[unsafe.Offsetof(Probe{}.Filter)-16]
	_ = exactly[unsafe.Sizeof(Probe{})-32]

	_ = exactly[unsafe.Offsetof(Sweep{}.Sketch)-4]
	_ = exactly[unsafe.Offsetof(Sweep{}.Probes)-8]
	_ = exactly[unsafe.Offsetof(Sweep{}.Flips)-12]
	_ = exactly[unsafe.Offsetof(Sweep{}.Filter)-16]
	_ = exactly[unsafe.Sizeof(Sweep{})-32]

	_ = exactly[unsafe.Offsetof(Filter{}.Masks)-4]
	_ = exactly[unsafe.Offsetof(Filter{}.Bounds)-12]

	_ = exactly[unsafe.Offsetof(place{}.slotMask)-8]
	_ = exactly[unsafe.Sizeof(place{})-16]

	_ = exactly[unsafe.Offsetof(shelf{}.slotMask)-8]
	_ = exactly[unsafe.Offsetof(shelf{}.words)-16]
	_ = exactly[unsafe.Offsetof(shelf{}.ahead)-24]
	_ = exactly[unsafe.Sizeof(shelf{})-32]

	_ = exactly[unsafe.Offsetof(Spill{}.table)-4]
	_ = exactly[unsafe.Offsetof(Spill{}.steps)-8]
	_ = exactly[unsafe.Sizeof(Spill{})-16]
}
