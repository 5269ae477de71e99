// A connection by a D-Bus library that is not ours, on which a test can play a service.
import { type MessageBus, sessionBus } from '@jellybrick/dbus-next';
import { onTestFinished } from 'vitest';

export function connectDbusNext(busAddress: string): MessageBus {
  const connection = sessionBus({ busAddress });
  onTestFinished(() => {
    // A call may still be on its way, and an answer to it would throw outside any test.
    connection.send = () => {};
    connection.disconnect();
  });
  return connection;
}
