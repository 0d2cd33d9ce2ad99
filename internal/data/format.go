package data

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/phirun/phirun/internal/textio"
)

var extensions = map[string]string{
	".csv": formatTable, ".tsv": formatTable, ".mtx": formatMarket, ".npy": formatNpy, ".npz": formatNpz,
	".svm": formatLIBSVM, ".libsvm": formatLIBSVM, ".svmlight": formatLIBSVM,
}

// foreign are the beginnings of files that people have and that cannot be read, with what to do about them.
var foreign = []struct{ magic, advice string }{
	{"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"},
	{"\x1f\x8b", "compressed twice; unpack it once"},
	{"MATLAB 5.0 MAT", "a MATLAB file; save the matrix with writematrix"},
	{"MATLAB 7.3 MAT", "a MATLAB file; save the matrix with writematrix"},
	{"GIF89a", "a GIF image; save it as PNG"},
	{"II*\x00", "a TIFF image; save it as PNG"},
	{"MM\x00*", "a TIFF image; save it as PNG"},
	{"\x89HDF", "an HDF5 file; save the matrix as .npy or CSV"},
	{"PAR1\x15", "a Parquet file; save the table as CSV"},
	{"\xd0\xcf\x11\xe0", "a spreadsheet workbook; save the sheet as CSV"},
	{"version https://git-lfs", "a Git LFS pointer, not the data; run git lfs pull"},
}

// The SuiteSparse collection, for one, hands out its matrices in tar archives.
const tarMagic, tarMagicAt = "ustar", 257

// readContent chooses the format and reads it. The user's word comes first, then a format's own signature, then
// the extension, then the look of the text.
func readContent(ctx context.Context, s *source, path string, o Options, blockSize int) (*content, error) {
	head, err := s.Peek(tarMagicAt + len(tarMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(head) == 0 {
		return nil, errors.New("the file is empty")
	}
	for _, f := range foreign {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return nil, errors.New("this is " + f.advice)
		}
	}
	if len(head) > tarMagicAt && string(head[tarMagicAt:]) == tarMagic && head[tarMagicAt-1] == 0 {
		return nil, errors.New("this is a tar archive; unpack it, and name the file that is in it")
	}
	name := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".bz2")
	format, extension := o.Format, extensions[filepath.Ext(name)]
	switch {
	case format != "":
	case isImage(head):
		return readImage(s, o)
	case bytes.HasPrefix(head, []byte(npyMagic)):
		format = formatNpy
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("PK\x05\x06")):
		format = formatNpz
	case extension == formatNpy, extension == formatNpz:
		format = extension
	}
	if format != formatNpy && format != formatNpz {
		return readText(s, extension, o, blockSize)
	}
	if err := o.suit(format); err != nil {
		return nil, err
	}
	if format == formatNpy {
		return readNpy(s)
	}
	return readNpz(ctx, s, o.Key)
}

func readText(s *source, extension string, o Options, blockSize int) (*content, error) {
	t, err := newStream(s, o.Skip, blockSize)
	if err != nil {
		return nil, err
	}
	format := o.Format
	switch _, banner := findMarketBanner(t.head); {
	case format != "":
	case banner != nil:
		format = formatMarket
	case extension != "":
		format = extension
	case o.Delimiter == 0 && looksLikeLIBSVM(t.head):
		format = formatLIBSVM
	default:
		format = formatTable
	}
	if err := o.suit(format); err != nil {
		return nil, err
	}
	var c *content
	switch format {
	case formatMarket:
		c, err = readMarket(t)
	case formatLIBSVM:
		c, err = readLIBSVM(t)
	default:
		c, err = readTable(t, o)
	}
	if err != nil {
		return nil, err
	}
	if encoding := t.decoder.Encoding(); encoding != textio.UTF8 {
		c.remarks = append(c.remarks, encoding)
	}
	return c, nil
}

// suit refuses an option that the format would ignore.
func (o Options) suit(format string) error {
	var key string
	switch {
	case o.Key != "" && format != formatNpz:
		key = "key"
	case o.Skip != 0 && (format == formatNpy || format == formatNpz || format == formatImage):
		key = "skip"
	case format == formatTable:
		return nil
	case o.Delimiter != 0:
		key = "delimiter"
	case o.Decimal != 0:
		key = "decimal"
	case o.Header != Detect:
		key = "header"
	default:
		return nil
	}
	return fmt.Errorf("%q does not apply to this file, whose format is %q", key, format)
}
