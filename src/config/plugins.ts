import { mailedPages } from '../plugins/account/setup.js'
import { factorsPlugIn } from '../plugins/factors/setup.js'
import { ssoPlugIns } from '../plugins/providers/setup.js'
import { accountPage } from './plug-ins/account.js'
import type { PlugInFactory } from './plug-ins/context.js'
import { reviewVia } from './review-via.js'

/** In the order of their parts on the login page. */
export const PLUG_INS: PlugInFactory[] = [ssoPlugIns, factorsPlugIn, accountPage, mailedPages, reviewVia]
