import { permission } from 'express-shiro'
import { CHECKED, newWorld, OWN_TOKENS } from '../accounts/support.ts'
import { tableOf } from '../login/site.ts'
import { oidcLines } from '../sso/support.ts'

export const SHOP = { application: 'shop', key: 'row', ids: true }

/** The users that accounts.json was written for. `zoe` and `max` are of another realm. */
export async function worldForAccounts() {
  const world = await newWorld('defineRealm')
  await world.add('eve')
  await world.add('ida')
  await world.db.admin("update users set uid = 'id of ' || username, full_name = upper(username), team = 'red'")
  const rights = { permissions: ['doc:*'], roles: ['editor'] }
  const db = tableOf({
    zoe: { ...rights, loginDetails: { limitTo: { permissions: ['doc:read'], roles: [] } } },
    max: { loginDetails: { grants: { permissions: [permission`file:read:${'*'}`] } } },
  })
  const startShop = (issuer = 'https://id.test', space = 'people') =>
    world.start({
      ...SHOP,
      space,
      main: `${CHECKED}\n${OWN_TOKENS}\n${oidcLines({ issuer })}\ndb.givesStoredName = true`,
      // It accepts her password too, so her two accounts are noted as twins.
      sections: '[users]\nida = old',
      urls: '/api = authcBearer',
      objects: { db },
    })
  return { ...world, startShop }
}
