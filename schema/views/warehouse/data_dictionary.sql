-- One row per column of each Quakehouse view, with its description.
-- key: view_name, column_name
-- view_name: Name of the view.
-- view_comment: What one row of the view is.
-- column_name: Name of the column.
-- column_number: Its position in the view, from 1.
-- data_type: Its DuckDB type.
-- column_comment: What it holds.
with own as (
    select unnest(string_split(value, ' ')) as path from store.meta where key = 'views'
)
select
    views.view_name, views.comment as view_comment, columns.column_name,
    columns.column_index as column_number, columns.data_type, columns.comment as column_comment
from duckdb_views() as views
join duckdb_columns() as columns on columns.table_oid = views.view_oid and columns.database_oid = views.database_oid
where views.schema_name = 'main' and 'main.' || views.view_name in (select path from own)
order by views.view_name, columns.column_index
