"""The Spark data source `rmat`: it generates graphs, reads files and writes data sets.

Spark finds it by this package's name, so nothing has to be registered.
"""

from pyspark.sql.datasource import DataSource, DataSourceArrowWriter, DataSourceReader
from pyspark.sql.types import StructType

from ._options import Options
from ._reading import FileReader, GeneratedReader, Reader
from ._writing import Writer

__all__ = ["DefaultSource"]


class DefaultSource(DataSource):
    """Options are the long flags of `gen` or of an input, `parts`, and `stages`."""

    _reader: Reader | None = None

    @classmethod
    def name(cls) -> str:
        return "rmat"

    def _planned(self) -> Reader:
        # Planning can take a pass over a text, so Spark's two questions share one.
        if self._reader is None:
            options = Options(self.options)
            self._reader = FileReader(options) if options.paths else GeneratedReader(options)
        return self._reader

    def schema(self) -> StructType:
        return self._planned().schema

    def reader(self, schema: StructType) -> DataSourceReader:
        return self._planned()

    def writer(self, schema: StructType, overwrite: bool) -> DataSourceArrowWriter:
        return Writer(Options(self.options), schema, overwrite)
