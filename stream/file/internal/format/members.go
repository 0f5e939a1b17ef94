package format

import (
	"archive/zip"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/stream/file/internal/table"
)

// Bundle is what a zip archive is for.
type Bundle uint8

const (
	PlainArchive Bundle = iota
	Workbook
	NumPyArrays
	OtherDocument
)

// BundleOf tells an archive of files from a document that is a zip archive inside.
func BundleOf(members []*zip.File) Bundle {
	has := func(name string) bool {
		return slices.ContainsFunc(members, func(member *zip.File) bool { return member.Name == name })
	}
	// numpy.savez makes no folders, and names its members as variables are named.
	notAnArray := func(member *zip.File) bool {
		return !strings.HasSuffix(member.Name, ".npy") || strings.Contains(member.Name, "/")
	}
	switch {
	case has("xl/workbook.xml"):
		return Workbook
	case has("[Content_Types].xml") || has("META-INF/manifest.xml"):
		return OtherDocument
	case len(members) > 0 && !slices.ContainsFunc(members, notAnArray):
		return NumPyArrays
	}
	return PlainArchive
}

// NameFilter tells files of data from the others by their names.
type NameFilter struct {
	Passed []string // the documents and programs that it has met
}

// PassOver reports whether a name is that of a hidden file, a document or a
// program, as come with a download.
func (f *NameFilter) PassOver(name string) bool {
	const extensions = ".md .rst .pdf .doc .docx .html .png .jpg .jpeg .gif .svg .checksum .md5 .sha256 .crc .py .m .r .ipynb .toml .yml .yaml .ini"
	lower := strings.ToLower(name)
	if strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || table.InList("__macosx _success _metadata _common_metadata thumbs.db", lower) {
		return true
	}
	if table.InList(extensions, path.Ext(lower)) || table.InList("readme license licence changelog citation", Stem(lower)) {
		f.Passed = append(f.Passed, name)
		return true
	}
	return false
}

// DataMembers returns the members of an archive that may be data.
func (f *NameFilter) DataMembers(all []*zip.File) []*zip.File {
	return slices.DeleteFunc(slices.Clone(all), func(member *zip.File) bool {
		return strings.HasSuffix(member.Name, "/") || slices.ContainsFunc(strings.Split(path.Clean(member.Name), "/"), f.PassOver)
	})
}

// Stem returns a file's name without its folder and its extension, nor that of
// its compression.
func Stem(name string) string {
	base := filepath.Base(name)
	for _, packed := range [...]string{".gz", ".zst", ".bz2", ".zip"} {
		base = strings.TrimSuffix(base, packed)
	}
	extension := path.Ext(base)
	if extension == base || strings.Trim(extension, ".0123456789") == "" && strings.Count(base, ".") > 2 { // 2004.02.12.10.32.39
		return base
	}
	return strings.TrimSuffix(base, extension)
}
