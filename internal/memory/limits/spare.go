package limits

import "runtime/metrics"

// Usage is what a process has taken of its limits at one moment, in bytes.
type Usage struct {
	Held      int64 // all that Go uses, garbage included
	Idle      int64 // the addresses that Go keeps beside that
	Addresses int64 // by how much ulimit still lets the heap grow, or None
}

// CurrentUsage returns the usage of this process.
func CurrentUsage() Usage {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
	}
	metrics.Read(samples)
	total := int64(samples[0].Value.Uint64())
	idle := int64(samples[1].Value.Uint64() + samples[2].Value.Uint64())
	return Usage{Held: total - idle, Idle: idle, Addresses: addressesLeft()}
}

// AtHand returns the memory that a program may plan to fill if it has the process to itself.
func (l Limits) AtHand() int64 {
	const firstHeap = 4 << 20 // which Go maps before the program starts
	return min(l.resident(), max(fillable(l.Addresses), firstHeap))
}

// resident returns the most that Go may hold before the system ends the process.
func (l Limits) resident() int64 {
	return min(l.Free, lessHeadroom(l.Machine), lessHeadroom(l.Container), lessHeadroom(l.ContainerFree), largestHeap())
}

// lessHeadroom leaves a part of a limit for what the system counts and Go does not: the program's
// code, page tables, the unused ends of huge pages, and output that is not yet on the disk.
func lessHeadroom(limit int64) int64 {
	const share, least = 10, 4 << 20
	return max(limit-max(limit/share, least), 0)
}

// CollectorLimit returns the soft limit for a program that has the process to itself.
func (l Limits) CollectorLimit() int64 {
	// Below this, Go would collect from its start, and to collect takes memory too.
	const least = 32 << 20
	return min(l.Soft, max(l.AtHand(), least))
}

// SmallStep is always spare. The runtime takes as much without asking, so no reckoning is that exact.
const SmallStep = 256 << 10

// Spare returns how many more bytes such a program can take.
func (l Limits) Spare(u Usage) int64 {
	// Idle addresses may lie in pieces, so only some of them count.
	addresses := fillable(u.Addresses) + u.Idle/4
	return max(min(l.resident()-u.Held, addresses), SmallStep)
}
