package cover

// deal puts each bit in Copies parts. Stored keys depend on every step here.
func (p *Params) deal() [][]int {
	if p.Balanced {
		return p.dealEvenly()
	}
	random, positions, parts := stream(p.Seed, dealStream), make([][]int, p.Parts), count(p.Parts)
	for bit := range p.Bits {
		for i := range p.Copies { // the start of a shuffle is a uniform subset
			j := i + random.IntN(p.Parts-i)
			parts[i], parts[j] = parts[j], parts[i]
			positions[parts[i]] = append(positions[parts[i]], bit)
		}
	}
	return positions
}

// dealEvenly lays one shuffle of the bits end to end Copies times, and cuts that
// into the parts' shares. A share is no longer than the code, so it repeats no bit.
func (p *Params) dealEvenly() [][]int {
	order := count(p.Bits)
	stream(p.Seed, dealStream).Shuffle(order)
	var total, sofar int64
	for _, radius := range p.Radii {
		total += int64(radius) + 1
	}
	positions, start := make([][]int, p.Parts), 0
	for part, radius := range p.Radii {
		sofar += int64(radius) + 1
		end := int(int64(p.Bits*p.Copies) * sofar / total)
		for i := start; i < min(end, start+p.Bits); i++ {
			positions[part] = append(positions[part], order[i%p.Bits])
		}
		start = end
	}
	return positions
}

// count returns 0, 1, … n−1.
func count(n int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i
	}
	return s
}
