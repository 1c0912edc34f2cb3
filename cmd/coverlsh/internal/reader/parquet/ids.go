package parquet

// These are the ids of the fields that we use, by their struct in the format's parquet.thrift.

// FileMetaData.
const (
	footerVersion    = 1
	footerSchema     = 2
	footerRows       = 3
	footerGroups     = 4
	footerWriter     = 6
	footerEncryption = 8
)

// SchemaElement.
const (
	elementType       = 1
	elementLength     = 2
	elementRepetition = 3
	elementName       = 4
	elementChildren   = 5
	elementConverted  = 6
	elementScale      = 7
	elementLogical    = 10
)

// LogicalType, which is a union, and the structs in it.
const (
	logicalString    = 1
	logicalMap       = 2
	logicalList      = 3
	logicalEnum      = 4
	logicalDecimal   = 5
	logicalDate      = 6
	logicalTime      = 7
	logicalTimestamp = 8
	logicalInteger   = 10
	logicalJSON      = 12
	logicalUUID      = 14
	logicalFloat16   = 15

	decimalScale    = 1
	integerIsSigned = 2
	timeUnit        = 2
	unitMillis      = 1
	unitMicros      = 2
)

// RowGroup.
const (
	groupChunks     = 1
	groupSize       = 2
	groupRows       = 3
	groupSorting    = 4
	groupOffset     = 5
	groupPackedSize = 6
)

// ColumnChunk.
const (
	chunkPath     = 1
	chunkOffset   = 2
	chunkMetadata = 3
)

// ColumnMetaData.
const (
	metaType             = 1
	metaEncodings        = 2
	metaPath             = 3
	metaCodec            = 4
	metaEntries          = 5
	metaSize             = 6
	metaPackedSize       = 7
	metaKeyValues        = 8
	metaDataOffset       = 9
	metaDictionaryOffset = 11
)

// PageHeader.
const (
	pageType       = 1
	pageSize       = 2
	pagePackedSize = 3
	pageChecksum   = 4
	pageData       = 5
	pageDictionary = 7
	pageDataV2     = 8
)

// DataPageHeader. DictionaryPageHeader has the first two.
const (
	dataEntries        = 1
	dataEncoding       = 2
	dataDefineEncoding = 3
	dataRepeatEncoding = 4
)

// DataPageHeaderV2.
const (
	v2Entries    = 1
	v2Encoding   = 4
	v2DefineSize = 5
	v2RepeatSize = 6
	v2IsPacked   = 7
)
