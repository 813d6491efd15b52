/** What Java's drivers and pools can be told, as properties or URL parameters, and what becomes of each here. */

export type Kind = 'text' | 'flag' | 'port' | 'size'

/** The settings that we honour: the kind of value, then Java's other names for it. */
export const HONOURED = {
  serverName: ['text', 'host', 'serverNames'],
  portNumber: ['port', 'port', 'portNumbers'],
  databaseName: ['text', 'database'],
  user: ['text', 'username', 'userName'],
  password: ['text'],
  maximumPoolSize: ['size', 'maxPoolSize', 'maxActive', 'maxTotal', 'maxConnections', 'maxConnectionsPerPartition'],
  currentSchema: ['text', 'schema', 'defaultSchema'],
  applicationName: ['text', 'ApplicationName'],
  options: ['text'],
  allowPublicKeyRetrieval: ['flag'],
  sslMode: ['text', 'sslmode'],
  ssl: ['flag', 'useSSL', 'useSsl'],
  requireSSL: ['flag'],
  verifyServerCertificate: ['flag'],
  trustServerCertificate: ['flag'],
  disableSslHostnameVerification: ['flag'],
  sslfactory: ['text', 'sslFactory'],
  sslRootCert: ['text', 'sslrootcert', 'serverSslCert'],
  sslCert: ['text', 'sslcert'],
  sslKey: ['text', 'sslkey'],
  sslPassword: ['text', 'sslpassword'],
  tlsVersions: ['text', 'enabledTLSProtocols', 'enabledSslProtocolSuites'],
} as const satisfies Record<string, readonly [Kind, ...string[]]>

export type ConnectionProperty = keyof typeof HONOURED

export const SETTING_NAMES: ReadonlyMap<string, ConnectionProperty> = new Map(
  Object.entries(HONOURED).flatMap(([setting, [, ...others]]) =>
    [setting, ...others].map((name) => [name, setting as ConnectionProperty]),
  ),
)

const reasons = (groups: Record<string, string>): Readonly<Record<string, string>> =>
  Object.fromEntries(
    Object.entries(groups).flatMap(([reason, names]) => names.split(/\s+/).map((name) => [name, reason])),
  )

export const IGNORED = reasons({
  'the pool opens connections as it needs them': `initialSize initialPoolSize initialConnections minIdle minimumIdle
    maxIdle minPoolSize acquireIncrement partitionCount minConnectionsPerPartition numHelperThreads lifo fairQueue
    initializationFailTimeout lazyInit asyncInit`,
  'the pool drops a broken connection and opens another by itself': `validationQuery validationQueryTimeout
    validationTimeout validationInterval connectionTestQuery connectionTestStatement preferredTestQuery testOnBorrow
    testOnReturn testOnCreate testOnConnect testWhileIdle testConnectionOnCheckin testConnectionOnCheckout
    idleConnectionTestPeriod idleConnectionTestPeriodInMinutes timeBetweenEvictionRunsMillis numTestsPerEvictionRun
    minEvictableIdleTimeMillis maxEvictableIdleTimeMillis maxIdleTime maxIdleTimeExcessConnections maxConnectionAge
    idleMaxAge idleMaxAgeInMinutes idleTimeout maxLifetime maxAge maxConnLifetimeMillis keepAlive keepaliveTime
    tcpKeepAlive removeAbandoned removeAbandonedOnBorrow removeAbandonedOnMaintenance removeAbandonedTimeout
    logAbandoned leakDetectionThreshold unreturnedConnectionTimeout acquireRetryAttempts acquireRetryDelay
    breakAfterAcquireFailure autoReconnect autoReconnectForPools maxReconnects failOverReadOnly`,
  "the realm's queryTimeoutMillis limits connecting and querying together": `loginTimeout connectTimeout
    connectionTimeout socketTimeout checkoutTimeout maxWait maxWaitMillis queryTimeout defaultQueryTimeout busy_timeout`,
  'statements are always prepared on the server, one at a time': `poolPreparedStatements maxOpenPreparedStatements
    maxPoolPreparedStatementPerConnectionSize maxStatements maxStatementsPerConnection statementsCacheSize
    cachePrepStmts prepStmtCacheSize prepStmtCacheSqlLimit useServerPrepStmts prepareThreshold allowMultiQueries
    rewriteBatchedStatements reWriteBatchedInserts useLocalSessionState cacheResultSetMetadata useCursorFetch
    cacheServerConfiguration elideSetAutoCommits defaultRowFetchSize stringtype useAffectedRows useCompression`,
  'text is always sent as UTF-8': 'useUnicode characterEncoding characterSetResults charSet encoding',
  "dates and numbers are read as Node's driver reads them": `serverTimezone connectionTimeZone useTimezone useLegacyDatetimeCode
    useJDBCCompliantTimezoneShift zeroDateTimeBehavior tinyInt1isBit transformedBitIsBoolean nullCatalogMeansCurrent
    nullNamePatternMatchesAll useInformationSchema useOldAliasMetadataBehavior`,
  'the realm writes only through the queries that it is given, in transactions of its own': `autoCommit defaultAutoCommit
    autoCommitOnClose readOnly defaultReadOnly transactionIsolation defaultTransactionIsolation
    createDatabaseIfNotExist`,
  "it belongs to Java's logging and monitoring": `name poolName dataSourceName description registerMbeans jmxEnabled
    filters logger loggerLevel logLevel profileSQL maintainTimeStats useGlobalDataSourceStat dbType`,
})

export const REFUSED = reasons({
  "Node cannot read Java's key stores. Export PEM files, and name them in sslRootCert, sslCert and sslKey": `trustStore
    trustStorePassword trustStoreType trustCertificateKeyStoreUrl trustCertificateKeyStorePassword
    trustCertificateKeyStoreType keyStore keyStorePassword keyStoreType clientCertificateKeyStoreUrl
    clientCertificateKeyStorePassword clientCertificateKeyStoreType`,
  'set this on a pool of your own, and pass that in "objects"': `enabledSSLCipherSuites enabledSslCipherSuites
    tlsCiphersuites sslhostnameverifier sslHostnameVerifier sslfactoryarg sslpasswordcallback sslNegotiation
    channelBinding gssEncMode requireAuth socketFactory localSocket serverRSAPublicKeyFile passwordCallback
    passwordCallbackClassName connectionInitSql connectionInitSqls initSQL sessionVariables connectionCollation
    targetServerType`,
  'name the database in the URL': 'catalog defaultCatalog',
})
