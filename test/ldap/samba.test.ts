import { UsernamePasswordToken } from 'express-shiro'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { accountFacts, lookUpAccount } from '../../src/support/realm-hooks.ts'
import { start } from '../support/web.ts'
import { DOMAIN, haveSamba, startSamba } from './servers.ts'
import { realm } from './support.ts'

const PASSWORD = 'Pass-w0rd'
const USERS = `CN=Users,${DOMAIN}`
const SERVICE = { systemUsername: 'service', systemPassword: PASSWORD }
const named = (cn) => `CN=${cn},${USERS}`
const account = (name, more = {}) => ({
  objectClass: 'user',
  sAMAccountName: name,
  userAccountControl: '512',
  unicodePwd: [Buffer.from(`"${PASSWORD}"`, 'utf16le')],
  ...more,
})
const group = (member, more = {}) => ({ objectClass: 'group', member, ...more })
const ROLES = ['admins', 'staff', 'list', 'Domain Users', 'Users', 'sales']
const groupRolesMap = [
  ...['admins', 'staff', 'list', 'Domain Users'].map((cn) => `"${named(cn).toLowerCase()}":"${cn}"`),
  `"CN=Users,CN=Builtin,${DOMAIN}":Users`,
  `"${named('Sales\\2C EU')}":sales`,
].join(',')

describe.runIf(haveSamba())('a Samba domain', () => {
  let server: Awaited<ReturnType<typeof startSamba>>
  beforeAll(async () => {
    server = await startSamba()
    await server.set(DOMAIN, { lockoutThreshold: '3' })
    await server.add({
      [named('service')]: account('service'),
      [named('Ann Lee')]: account('ann', { userPrincipalName: 'ann.lee@mail.test', mail: 'ann@mail.test' }),
      [named('Doe\\, J (ext)')]: account('doe', { userPrincipalName: 'doe@corp.test' }),
      [named('bob')]: account('bob'),
      [`OU=ext,${DOMAIN}`]: { objectClass: 'organizationalUnit' },
      [`CN=robert,OU=ext,${DOMAIN}`]: account('robert', { userPrincipalName: 'bob@mail.test' }),
      [named('disabled')]: account('disabled', { userAccountControl: '514' }),
      [named('expired')]: account('expired', { accountExpires: '130000000000000000' }),
      [named('nights')]: account('nights', { logonHours: [Buffer.alloc(21)] }),
      [named('reset')]: account('reset'),
      [named('clumsy')]: account('clumsy'),
      [named('admins')]: group(named('Ann Lee')),
      [named('staff')]: group(named('admins')),
      [named('list')]: group(named('staff'), { groupType: '2' }),
      [named('Sales\\, EU')]: group(named('Doe\\, J (ext)')),
    })
    await server.set(named('reset'), { pwdLastSet: '0' })
  }, 300_000)
  afterAll(() => server?.remove())

  const tls = () => ({ url: server.tlsUrl, caFile: server.file('ca.pem'), timeoutMillis: 9000 })
  function domain(properties, type = 'ActiveDirectoryRealm') {
    const made = realm(type, { ...tls(), searchBase: DOMAIN, ...properties })
    return {
      ...made,
      who: (name, password = PASSWORD) => made.who(name, password),
      roles: (name) => made.roles(ROLES, name, PASSWORD),
    }
  }

  test.each(['ActiveDirectoryRealm', 'ActiveDirectoryGroupRealm'])(
    'in %s, an account that is made again has another id',
    async (type) => {
      const { realm: directory } = domain({ ...SERVICE, principalSuffix: '@corp.test' }, type)
      const ids = new Set()
      for (const _ of ['first', 'second']) {
        await server.add({ [named('again')]: account('again') })
        const answer = await directory.getAuthenticationInfo(new UsernamePasswordToken('CORP\\again', PASSWORD))
        const { id } = answer[accountFacts]
        expect((await directory[lookUpAccount](answer.principal)).id).toBe(id)
        const { searchEntries } = await server.asAdmin((client) => client.search(`<GUID=${id}>`, { scope: 'base' }))
        expect(searchEntries).toMatchObject([{ dn: named('again') }])
        ids.add(id)
        await server.asAdmin((client) => client.del(named('again')))
      }
      expect(ids.size).toBe(2)
    },
  )

  describe.each([
    ['with a service account', { ...SERVICE, principalSuffix: '@corp.test' }],
    ['without one', { principalSuffix: '@corp.test' }],
  ])('%s', (_, settings) => {
    test.each([
      ['ActiveDirectoryRealm', 'ann.lee@mail.test'],
      ['ActiveDirectoryGroupRealm', 'ann'],
    ])('every name of an account is one principal in %s', async (type, principal) => {
      const { who } = domain(settings, type)
      for (const name of ['ANN', 'corp\\Ann', 'ann@CORP.test', 'Ann.Lee@mail.test', named('ann lee')]) {
        expect([name, await who(name)]).toEqual([name, principal])
      }
      for (const name of ['ann@partner.test', 'PARTNER\\ann', 'an*']) expect(await who(name)).toMatch(/Error$/)
    })

    test('a name belongs to whoever the server gives it to', async () => {
      const mail = {
        ...settings,
        principalSuffix: '@mail.test',
        systemUsername: settings.systemUsername && named('service'),
      }
      expect(await domain(mail, 'ActiveDirectoryGroupRealm').who('bob@mail.test')).toBe('robert')
      // Outside the base, robert is refused, and does not become bob.
      expect(await domain({ ...mail, searchBase: USERS }, 'ActiveDirectoryGroupRealm').who('bob@mail.test')).toMatch(
        /Error$/,
      )
      expect(await domain(settings).who('CORP\\bob')).toBe('bob@corp.test')
    })

    test('searchFilter holds for every name', async () => {
      const { who } = domain({ ...settings, searchFilter: `(&(userPrincipalName={0})(memberOf=${named('admins')}))` })
      expect(await who('CORP\\ann')).toBe('ann.lee@mail.test')
      for (const name of ['doe', 'CORP\\doe', named('Doe\\, J (ext)')]) expect(await who(name)).toMatch(/Error$/)
    })

    test('closed accounts have their own errors', async () => {
      const { who } = domain(settings)
      expect(await Promise.all(['disabled', 'expired', 'nights', 'reset'].map((name) => who(name)))).toEqual([
        'DisabledAccountError',
        'DisabledAccountError',
        'DisabledAccountError',
        'ExpiredCredentialsError',
      ])
    })

    test('roles come from memberOf and the primary group, and with nestedGroups from all above them', async () => {
      const { roles } = domain({ ...settings, groupRolesMap })
      expect([await roles('ann'), await roles('doe')]).toEqual([
        ['admins', 'Domain Users'],
        ['Domain Users', 'sales'],
      ])
      expect(await domain({ ...settings, groupRolesMap, nestedGroups: true }).roles('ann')).toEqual(ROLES.slice(0, 5))
      expect(await domain(settings).roles('ann')).toEqual([])
    })

    test('binary identifiers come as text, and one can be the principal', async () => {
      const { login } = domain({
        ...settings,
        attributeNames: 'objectsid, mail',
        principalAttribute: 'objectGUID',
        groupRolesMap,
      })
      const subject = await login('ann', PASSWORD)
      const found = await server.asAdmin((client) =>
        Promise.all(
          [`<GUID=${subject.principal}>`, `<SID=${subject.attributes.objectsid}>`].map((base) =>
            client.search(base, { scope: 'base' }),
          ),
        ),
      )
      expect(found.map(({ searchEntries }) => searchEntries[0].dn)).toEqual([named('Ann Lee'), named('Ann Lee')])
      expect(subject.hasRole('admins')).toBe(true)
    })
  })

  test('a bare name needs no suffix, and the realm no base', async () => {
    expect(await domain({ searchBase: undefined }).who('ann')).toBe('ann.lee@mail.test')
    expect(await domain({ ...SERVICE, systemUsername: 'CORP\\service', searchBase: undefined }).who('ann')).toBe(
      'ann.lee@mail.test',
    )
  })

  test("Shiro 1's context factory brings its suffix and base", async () => {
    const lines = Object.entries({ ...tls(), ...SERVICE, principalSuffix: '@corp.test', searchBase: USERS })
    const factory = `f = DefaultLdapContextFactory\n${lines.map(([name, value]) => `f.${name} = ${value}\n`).join('')}`
    const { who } = realm('ActiveDirectoryRealm', {}, `${factory}dir.ldapContextFactory = $f`)
    expect([await who('doe', PASSWORD), await who('CORP\\robert', PASSWORD)]).toEqual([
      'doe@corp.test',
      'UnknownAccountError',
    ])
  })

  test.each([
    ['{0}@corp.test', 'ann', 'ann.lee@mail.test'],
    ['CORP\\{0}', 'ANN', 'ann'],
    ['{0}', named('ann lee'), 'ann.lee@mail.test'],
    [named('{0}'), 'ann lee', 'Ann Lee'],
  ])('DefaultLdapRealm with the template %s', async (userDnTemplate, name, principal) => {
    for (const service of [{}, { ...SERVICE, systemUsername: 'service@corp.test' }]) {
      expect(await domain({ ...service, searchBase: undefined, userDnTemplate }, 'DefaultLdapRealm').who(name)).toBe(
        principal,
      )
    }
  })

  test("LdapRealm searches from the root, past its referrals, and follows the server's own chain", async () => {
    const settings = {
      ...SERVICE,
      systemUsername: named('service'),
      userSearchAttributeName: 'sAMAccountName',
      authorizationEnabled: true,
      groupObjectClass: 'group',
      pagingSize: 2,
    }
    expect(await domain(settings, 'LdapRealm').roles('ann')).toEqual(['admins', 'Domain Users'])
    expect(await domain({ ...settings, groupSearchEnableMatchingRuleInChain: true }, 'LdapRealm').roles('ann')).toEqual(
      ROLES.slice(0, 5),
    )
    const anonymous = domain({ ...settings, systemUsername: undefined, systemPassword: undefined }, 'LdapRealm')
    await expect(anonymous.login('ann', PASSWORD)).rejects.toMatchObject({
      status: 503,
      message: expect.stringContaining('systemUsername'),
    })
  })

  test('the global catalog serves too', async () => {
    expect(await domain({ ...SERVICE, url: `ldaps://${server.host}:3269`, groupRolesMap }).roles('ann')).toEqual([
      'admins',
      'Domain Users',
    ])
  })

  test('hasAccount says no for a disabled, expired or locked account, which a search still finds', async () => {
    const { who, realm } = domain(SERVICE)
    const answers = () =>
      Promise.all(['clumsy', 'disabled', 'expired', 'nobody'].map((name) => realm.hasAccount(`${name}@corp.test`)))
    expect(await answers()).toEqual([true, false, false, false])
    for (let attempt = 0; attempt < 3; attempt++) expect(await who('clumsy', 'wrong')).toBe('IncorrectCredentialsError')
    expect([await who('clumsy'), (await answers())[0]]).toEqual(['LockedAccountError', false])
  })

  test("a file in the form of Zeppelin's, with each of its two directory blocks", async () => {
    const blocks = [
      `r = org.apache.zeppelin.realm.ActiveDirectoryGroupRealm
      r.systemUsername = service
      r.systemPassword = ${PASSWORD}
      r.searchBase = ${USERS}
      r.url = ${server.url}
      r.groupRolesMap = "${named('admins')}":"admin","${named('finance')}":"finance"
      r.authorizationCachingEnabled = false`,
      `r = org.apache.zeppelin.realm.LdapGroupRealm
      r.contextFactory.environment[ldap.searchBase] = ${DOMAIN}
      r.contextFactory.url = ${server.url}
      r.userDnTemplate = ${named('{0}')}
      r.contextFactory.authenticationMechanism = simple`,
    ]
    const outcomes = []
    for (const [block, name] of [
      [blocks[0], 'ann'],
      [blocks[0], 'doe'],
      [blocks[1], 'Ann Lee'],
      [blocks[0], 'local'],
    ]) {
      const { client } =
        await start(`[users]\nlocal = ${PASSWORD}\n[main]\n${block}\nr.startTls = true\nr.caFile = ${server.file('ca.pem')}
        [roles]\nadmin = *\n[urls]\n/admin/** = authc, roles[admin]\n/** = authc`)
      const browser = client()
      await browser.login(name, PASSWORD)
      outcomes.push([await browser.who(), await browser.status('/admin/x')])
    }
    expect(outcomes).toEqual([
      ['ann', 200],
      ['doe', 403],
      ['Ann Lee', 403],
      ['local', 403],
    ])
  })

  test('cleartext is an outage that says what to do, and works after a restart that allows it', async () => {
    const ways = [{ url: server.url, caFile: undefined }, { url: server.url, startTls: true }, {}].map((way) =>
      domain({ ...SERVICE, ...way }),
    )
    const outcomes = () => Promise.all(ways.map(({ who }) => who('doe')))
    expect(await outcomes()).toEqual(['UnavailableError', 'doe@corp.test', 'doe@corp.test'])
    expect(ways[0].log.join()).toContain('The server wants TLS')
    await server.stop()
    expect(await outcomes()).toEqual(Array(3).fill('UnavailableError'))
    await server.start('--option=ldapserverrequirestrongauth=no')
    expect(await outcomes()).toEqual(Array(3).fill('doe@corp.test'))
  }, 90_000)
})
