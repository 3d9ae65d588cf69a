import { z } from 'zod';
import { callerSchema } from '../access/caller.ts';
import { route } from '../route.ts';
import { named, names } from '../schemas/named.ts';

export const ME_ROUTE = route({
  name: 'getMe',
  method: 'GET',
  path: '/api/me',
  summary: 'Who the caller is',
  response: named(
    'Me',
    callerSchema.extend({
      permissions: names.optional(),
      admin: z.boolean().describe('Whether they may edit, fork, pause, resume, delete and schedule.'),
      temporalUiUrl: z.string().optional(),
    }),
  ),
  handle: ({ caller, admin, service }) => ({
    ...caller,
    admin,
    temporalUiUrl: admin ? service.client.uiUrl : undefined,
  }),
});
