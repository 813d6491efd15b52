import { accountPage } from './plug-ins/account.js'
import { mailedPages } from './plug-ins/account-mail.js'
import type { PlugInFactory } from './plug-ins/context.js'
import { factorsPlugIn } from './plug-ins/factors.js'
import { ssoPlugIns } from './plug-ins/sso.js'
import { reviewVia } from './plug-ins/via.js'

/** In the order of their parts on the login page. */
export const PLUG_INS: PlugInFactory[] = [ssoPlugIns, factorsPlugIn, accountPage, mailedPages, reviewVia]
