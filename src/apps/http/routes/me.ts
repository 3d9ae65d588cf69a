import { z } from 'zod';
import { callerSchema } from '../access/caller.ts';
import { route } from '../route.ts';
import { named, names } from '../schemas/named.ts';

export const meSchema = named(
  'Me',
  callerSchema.extend({
    permissions: names.optional(),
    admin: z.boolean().describe('Whether they may edit, fork, pause, resume, delete and schedule.'),
    temporalUiUrl: z.string().optional(),
  }),
);

export const ME_ROUTE = route({
  name: 'getMe',
  method: 'GET',
  path: '/api/me',
  summary: 'Who the caller is',
  response: meSchema,
  handle: ({ caller, admin, service }) => ({
    ...caller,
    admin,
    temporalUiUrl: admin ? service.client.uiUrl : undefined,
  }),
});
