package codefile

import (
	"bufio"
	"io"
)

func (f *File) readText(in *bufio.Reader, head []byte, opts Options) error {
	r, encoding := decode(in, head)
	if encoding == "" && opts.Bits == 0 && opts.Notation <= Hex {
		var h hexLines
		done, err := h.read(in, opts.Size)
		if err != nil {
			return err
		}
		if done {
			h.finish(f)
			return nil
		}
		r = io.MultiReader(h.replay(), in)
	}
	text, err := slurp(r, opts.Size)
	if err != nil {
		return err
	}
	switch numBits, line, isFPS := fpsHeader(text); {
	case isFPS:
		err = f.readFPS(text, numBits, line, opts)
	case startsLikeJSON(text):
		err = f.readJSON(text, opts)
	default:
		err = f.readDelimited(text, opts)
	}
	if encoding != "" {
		f.Format += ", " + encoding
	}
	return err
}
