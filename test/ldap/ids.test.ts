import { LdapRealm, UsernamePasswordToken } from 'express-shiro'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Entry } from '../../src/realms/ldap/entry.ts'
import { Users } from '../../src/realms/ldap/users.ts'
import * as hooks from '../../src/support/realm-hooks.ts'
import { haveSlapd } from './servers.ts'
import { realm } from './support.ts'
import { PEOPLE, person, SERVICE, startDirectory, user } from './tree.ts'

const TEMPLATE = { userDnTemplate: user('{0}') }
const SEARCH = { ...SERVICE, searchBase: PEOPLE, userSearchAttributeName: 'uid' }

async function factsAtLogin(directory, name) {
  const named = await directory[hooks.nameAccount](new UsernamePasswordToken(name, `pw-${name}`))
  return (await named[hooks.checkPassword]())[hooks.accountFacts]
}

describe.runIf(haveSlapd())('ids from slapd', () => {
  let server: Awaited<ReturnType<typeof startDirectory>>
  beforeAll(async () => {
    server = await startDirectory()
  })
  afterAll(() => server?.remove())
  const ldap = (properties) => realm('LdapRealm', { url: server.url, ...properties }).realm
  const uuidOf = async (uid) =>
    (await server.asAdmin((client) => client.search(user(uid), { attributes: ['entryUUID'] }))).searchEntries[0]
      .entryUUID

  test.each([
    ['search', SEARCH],
    ['template', { ...TEMPLATE, ...SERVICE }],
  ])('by a %s, an entry that is made again has another id', async (name, properties) => {
    const directory = ldap(properties)
    expect(directory[hooks.givesIds]).toBe(true)
    const ids = new Set()
    for (const _ of ['first', 'second']) {
      await server.add({ [user(name)]: person(name) })
      const id = await uuidOf(name)
      expect((await factsAtLogin(directory, name)).id).toBe(id)
      expect((await directory[hooks.lookUpAccount](name)).id).toBe(id)
      ids.add(id)
      await server.asAdmin((client) => client.del(user(name)))
    }
    expect(ids.size).toBe(2)
  })

  test('without a service account there is no id, even where the user can read it', async () => {
    const directory = ldap({ ...TEMPLATE, attributeNames: 'entryUUID' })
    expect(directory[hooks.givesIds]).toBe(false)
    expect(await factsAtLogin(directory, 'ann')).toEqual({ attributeNames: ['entryUUID'] })
  })

  test('the address and the display name come only if they are read anyway', async () => {
    await server.set(user('ann'), { displayName: 'Ann Lee' })
    const id = await uuidOf('ann')
    const attributeNames = ['mail', 'displayname', 'title', 'entryuuid']
    expect(await ldap({ ...SEARCH, attributeNames })[hooks.lookUpAccount]('ann')).toEqual({
      principal: 'ann',
      id,
      email: 'ann@example.test',
      displayName: 'Ann Lee',
      attributes: { mail: 'ann@example.test', displayname: 'Ann Lee', entryuuid: id },
      attributeNames,
    })
    expect(await ldap(SEARCH)[hooks.lookUpAccount]('ann')).toEqual({
      principal: 'ann',
      id,
      attributes: {},
      attributeNames: [],
    })
  })

  test("a subclass's answer has the id only under the entry's principal, and keeps its own attributes", async () => {
    const changing = (change) => {
      class Changing extends LdapRealm {
        async doGetAuthenticationInfo(token) {
          return { ...(await super.doGetAuthenticationInfo(token)), ...change }
        }
      }
      return Object.assign(new Changing(), { url: server.url, ...SEARCH, attributeNames: ['mail', 'cn'] })
    }
    const loginDetails = { attributes: { cn: 'ann', mail: 'hidden' } }
    expect(await factsAtLogin(changing({ loginDetails }), 'ann')).toEqual({
      id: await uuidOf('ann'),
      attributeNames: ['cn'],
    })
    expect(await factsAtLogin(changing({ principal: 'staff:ann' }), 'ann')).toEqual({ attributeNames: [] })
  })
})

test('an id stays when the server begins to give a second kind', () => {
  const users = new Users(realm('LdapRealm', { url: 'ldap://127.0.0.1', ...SEARCH }).realm.checkSettings(), () => {})
  const entry = new Entry(user('ann')).add('nsuniqueid', ['66446001-1DD211B2-66225011-2EE211DB'])
  const idOf = () => users.accountOf({ entry, principal: 'ann' }).id
  expect(idOf()).toBe('66446001-1dd211b2-66225011-2ee211db')
  entry.add('entryUUID', ['597ae2f6-16a6-1027-98f4-d28b5365dc14'])
  expect(idOf()).toBe('66446001-1dd211b2-66225011-2ee211db')
})
