"""Posts alarms to a web address."""

import json
import time

from pydantic import Field

import isoline

RETRY_S = 1.0


class Webhook(isoline.Listener):
    """Posts each change of an alarm as JSON. It does nothing until it is given a URL."""

    name = "webhook"

    class Settings(isoline.Settings):
        url: str = Field("", pattern=r"^$|^https?://\S+$", description="Where to post")
        timeout_s: float = Field(5, gt=0, description="How long to wait for an answer")
        attempts: int = Field(3, ge=1, description="How often to try each")

    def notify(self, alarm: isoline.Alarm) -> None:
        if not self.settings.url:
            return
        from urllib.error import HTTPError
        from urllib.request import Request, urlopen

        body = json.dumps(alarm.to_dict()).encode()
        request = Request(self.settings.url, body, {"Content-Type": "application/json"})
        for left in reversed(range(self.settings.attempts)):
            try:
                urlopen(request, timeout=self.settings.timeout_s).close()
            except OSError as error:
                if isinstance(error, HTTPError):
                    error.close()
                if not left:
                    raise
                time.sleep(RETRY_S)
            else:
                return
