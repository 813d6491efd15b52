import { definePlugin } from '../../plugin/index.js'
import { AccountFilter } from './account-filter.js'
import { setUp } from './setup.js'
import { texts } from './texts.js'

export { AccountFilter }

/** The account page, which a rule turns on with `account`; reset, with `authc.mailer`; sign-up, with `authc.signUpRealm`. */
export const accountPlugin = definePlugin({
  name: 'account',
  classes: [
    {
      names: ['AccountFilter'],
      type: AccountFilter,
      properties: { loginUrl: 'text' },
      review({ url }: AccountFilter) {
        if (!/^\/(?![/\\])[^?#*\s]*$/.test(url)) throw new Error('url is a path below the mount, like /account.')
        return []
      },
    },
  ],
  filters: { account: AccountFilter },
  messages: [texts],
  setup(setup) {
    const { file } = setup
    const { authc } = file
    const usesMail = authc && (authc.mailer || authc.signUpRealm || file.isUnknown(authc))
    return usesMail || file.filtersInUse(AccountFilter).length > 0 ? setUp(setup) : undefined
  },
})
