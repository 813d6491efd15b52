import { PreAuthenticatedToken } from 'express-shiro'
import { URI } from 'otpauth'
import { describe, expect, test } from 'vitest'
import { HTML, MINUTE, post, stopClock } from '../factors/support.ts'
import { CHECKED, KINDS, newSite } from './support.ts'

describe.each(KINDS)('%s', (kind) => {
  test("subject.displayName is the realm's, else the principal, by every way in", async () => {
    const site = await newSite(kind)
    await site.set('ann', 'full_name', 'Ann Lee')
    const nameOf = (client) => site.run(client, (subject) => subject.displayName)
    const [ann, sam] = [await site.loggedIn(), await site.loggedIn('sam')]
    expect(await nameOf(site.client())).toBeUndefined()
    expect(await nameOf(sam)).toBe('sam')
    await site.actAs(sam, 'ann')
    const [byPasskey, key] = [site.client(), await site.addPasskey(ann)]
    await key.use(byPasskey)
    const token = await site.rememberedBy(key)
    for (const client of [ann, token, sam, byPasskey]) expect(await nameOf(client)).toBe('Ann Lee')
  })

  test("the account page, a reset's mail, an app and a passkey call her by it", async () => {
    const site = await newSite(kind, { key: 'row' })
    await site.set('ann', 'full_name', 'Ann <Lee>')
    const ann = await site.loggedIn()
    expect((await ann.get('/account', HTML)).text).toMatch(/logged in as Ann &(lt|#60);Lee/)
    expect(URI.parse((await post(ann, '/account/totp')).json.uri).label).toBe('Ann <Lee>')
    expect((await post(ann, '/account/passkeys/options')).json.user.displayName).toBe('Ann <Lee>')
    await site.resetToken()
    expect(site.mailer.mails[0].text).toContain('your account, Ann <Lee>.')
    expect(site.mailer.mails[0].html).not.toContain('<Lee>')
  })

  test('accountCheckMillis renews what the realm gives, and leaves what came from elsewhere', async () => {
    const advance = stopClock()
    const site = await newSite(kind, { main: CHECKED })
    await site.set('ann', 'team', 'red')
    const [ann, sam, vouched] = [await site.loggedIn(), await site.loggedIn('sam'), site.client()]
    await site.actAs(sam, 'ann')
    const token = new PreAuthenticatedToken('ann', { realm: 'users', attributes: { door: 'side' } })
    await site.run(vouched, (subject) => subject.login(token))
    const factsOf = (client) => site.run(client, ({ attributes, displayName }) => ({ ...attributes, displayName }))
    await site.db.admin("update users set team = 'blue', full_name = 'Ann Lee' where username = 'ann'")
    expect(await factsOf(ann)).toEqual({ team: 'red', displayName: 'ann' })
    advance(MINUTE)
    // The second request of each is not checked, and must have what the first one found.
    for (const client of [ann, ann, sam, sam])
      expect(await factsOf(client)).toEqual({ team: 'blue', displayName: 'Ann Lee' })
    expect(await factsOf(vouched)).toEqual({ team: 'blue', door: 'side', displayName: 'Ann Lee' })
  })
})
