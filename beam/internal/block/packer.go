package block

// A Packer gathers rows into blocks. It never writes to a block that it has returned.
type Packer struct {
	Role  Role
	block []byte
}

// Add adds a row to a block of at most size bytes, or of that row alone. If the row does not fit,
// it starts a new block and returns the full one.
func (p *Packer) Add(row Row, size int) (full []byte) {
	if len(p.block)+len(row) > cap(p.block) {
		full = p.makeRoom(len(row), size)
	}
	p.block = append(p.block, row...)
	return full
}

// TryAdd adds a row if that takes no new memory, and reports whether it did.
func (p *Packer) TryAdd(row Row) bool {
	end := len(p.block)
	if len(row) > cap(p.block)-end {
		return false
	}
	p.block = p.block[:end+len(row)]
	copy(p.block[end:], row)
	return true
}

// makeRoom starts small, as a bundle may have few rows, and then goes to the whole size at once,
// as fresh memory and copies cost more than all else in packing.
func (p *Packer) makeRoom(need, size int) (full []byte) {
	const small = 4 << 10
	if p.block == nil {
		size = min(size, small)
	} else if len(p.block)+need > size {
		full = p.Flush()
	}
	if p.block == nil {
		p.block = New(p.Role)
	}
	p.block = append(make([]byte, 0, max(size, len(p.block)+need)), p.block...)
	return full
}

// Flush returns the block that is not yet full, or nil if no row waits.
func (p *Packer) Flush() (last []byte) {
	last, p.block = p.block, nil
	return last
}

// A Writer turns codes and ids into blocks of the usual size.
type Writer struct {
	format Format
	packer Packer
	row    Row
}

// NewWriter returns a writer for codes of that many bits.
func NewWriter(bits int, role Role) *Writer {
	return &Writer{format: For(bits), packer: Packer{Role: role}}
}

// Add adds a row, and emits a block if one is full.
func (w *Writer) Add(code []uint64, id []byte, emit func(block []byte)) {
	w.row = w.format.Append(w.row[:0], code, id)
	if full := w.packer.Add(w.row, Size); full != nil {
		emit(full)
	}
}

// Flush emits the rows that wait, if any do.
func (w *Writer) Flush(emit func(block []byte)) {
	if last := w.packer.Flush(); last != nil {
		emit(last)
	}
}
