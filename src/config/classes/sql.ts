import { DataSource, DRIVER_NAMES, URL_NAMES } from '../../realms/sql/data-source.js'
import { IGNORED, REFUSED, SETTING_NAMES } from '../../realms/sql/java-properties.js'
import { JdbcRealm } from '../../realms/sql/jdbc-realm.js'
import { SALT_ENCODINGS, SALT_STYLES } from '../../realms/sql/realm-queries.js'
import { unreachable, type Vendor } from '../../realms/sql/vendors.js'
import { type ClassEntry, classEntry } from '../class-entry.js'

export const DATABASE_PROPERTIES = {
  dataSource: { kind: 'a database client or data source', methods: [] },
  queryTimeoutMillis: { atLeast: 1, atMost: 600_000 },
}
// The data source reads its own values, so that a property and a URL parameter of one name mean the same.
const TEXT_PROPERTIES = [...SETTING_NAMES.keys(), ...URL_NAMES, ...DRIVER_NAMES, 'connectionProperties']

/** Each full name, and the simple name at its end. */
function named(...fullNames: string[]): string[] {
  return [...new Set(fullNames.flatMap((name) => [name, name.slice(name.lastIndexOf('.') + 1)]))]
}

/** A driver's own data source, which knows its database without a URL. */
function driverSource(vendor: Vendor, ...fullNames: string[]): ClassEntry {
  class DriverDataSource extends DataSource {
    constructor() {
      super(vendor)
    }
  }
  return { names: named(...fullNames), type: DriverDataSource }
}

/** Refused on the line that names it, before any of its properties can be called unknown. */
function unreachableSource(database: string, ...fullNames: string[]): ClassEntry {
  class UnreachableDataSource {
    constructor() {
      throw unreachable(database)
    }
  }
  return { names: named(...fullNames), type: UnreachableDataSource }
}

export const sqlClasses: readonly ClassEntry[] = [
  classEntry({
    names: ['JdbcRealm'],
    type: JdbcRealm,
    properties: {
      ...DATABASE_PROPERTIES,
      accountQuery: 'text',
      attributeNames: 'list',
      idColumn: 'text',
      displayNameColumn: 'text',
      upgradeQuery: 'text',
      emailQuery: 'text',
      passwordUpdateQuery: 'text',
      signUpQuery: 'text',
      saltStyle: { oneOf: SALT_STYLES },
      saltEncoding: { oneOf: SALT_ENCODINGS },
    },
    review: (realm) => realm.checkSettings(),
  }),
  classEntry({
    names: named(
      'com.alibaba.druid.pool.DruidDataSource',
      'com.jolbox.bonecp.BoneCPDataSource',
      'com.mchange.v2.c3p0.ComboPooledDataSource',
      'com.zaxxer.hikari.HikariDataSource',
      'org.apache.commons.dbcp.BasicDataSource',
      'org.apache.commons.dbcp2.BasicDataSource',
      'org.apache.tomcat.dbcp.dbcp.BasicDataSource',
      'org.apache.tomcat.dbcp.dbcp2.BasicDataSource',
      'org.apache.tomcat.jdbc.pool.DataSource',
      'org.springframework.jdbc.datasource.DriverManagerDataSource',
    ),
    type: DataSource,
    properties: { ...Object.fromEntries(TEXT_PROPERTIES.map((name) => [name, 'text'])), dataSourceProperties: 'map' },
    ignored: IGNORED,
    refused: REFUSED,
    review: (source) => source.checkSettings(),
  }),
  driverSource(
    'postgresql',
    'org.postgresql.ds.PGSimpleDataSource',
    'org.postgresql.ds.PGPoolingDataSource',
    'org.postgresql.ds.PGConnectionPoolDataSource',
    'org.postgresql.jdbc2.optional.SimpleDataSource',
    'org.postgresql.jdbc2.optional.PoolingDataSource',
    'org.postgresql.jdbc3.Jdbc3SimpleDataSource',
    'org.postgresql.jdbc3.Jdbc3PoolingDataSource',
  ),
  driverSource(
    'mysql',
    'com.mysql.cj.jdbc.MysqlDataSource',
    'com.mysql.cj.jdbc.MysqlConnectionPoolDataSource',
    'com.mysql.jdbc.jdbc2.optional.MysqlDataSource',
    'com.mysql.jdbc.jdbc2.optional.MysqlConnectionPoolDataSource',
  ),
  driverSource('mariadb', 'org.mariadb.jdbc.MariaDbDataSource', 'org.mariadb.jdbc.MariaDbPoolDataSource'),
  driverSource('sqlite', 'org.sqlite.SQLiteDataSource', 'org.sqlite.javax.SQLiteConnectionPoolDataSource'),
  unreachableSource('H2', 'org.h2.jdbcx.JdbcDataSource'),
  unreachableSource('HSQLDB', 'org.hsqldb.jdbc.JDBCDataSource'),
  unreachableSource('Derby', 'org.apache.derby.jdbc.EmbeddedDataSource', 'org.apache.derby.jdbc.ClientDataSource'),
  unreachableSource('Oracle', 'oracle.jdbc.pool.OracleDataSource'),
  unreachableSource('SQL Server', 'com.microsoft.sqlserver.jdbc.SQLServerDataSource'),
]
