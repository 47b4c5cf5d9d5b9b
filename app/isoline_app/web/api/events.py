"""Events, and their summaries."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response
from pydantic import Field

from isoline_app.web.context import Db
from isoline_storage import cohort, queries, summaries
from isoline_storage.search import paging
from isoline_storage.search.filters import EventFilter

router = APIRouter(tags=["events"])


class EventPage(EventFilter):
    """The filters, and which part of the answer is wanted."""

    sort: str = Field("time", description=f"One of: {', '.join(paging.SORTS)}")
    limit: int = Field(1000, ge=0, le=100_000)
    offset: int = Field(0, ge=0, le=10**12)

    def filters(self) -> dict[str, Any]:
        """Return the filters alone."""
        return self.model_dump(exclude={"sort", "limit", "offset"})


@router.get("/events")
def list_events(database: Db, page: Annotated[EventPage, Query()]) -> Response:
    """List a page of events. The header X-Total-Count says how many there are in all."""
    rows = list(queries.list_events(database, **page.model_dump()))
    total = queries.count_events(database, **page.filters())
    return JSONResponse(rows, headers={"X-Total-Count": str(total)})


@router.get("/summary")
def summarize(database: Db, wanted: Annotated[EventFilter, Query()]) -> Response:
    """Give the count, burden, longest and fastest of each kind in each recording."""
    return JSONResponse(summaries.summarize(database, **wanted.model_dump()))


@router.get("/hourly")
def count_by_hour(database: Db, wanted: Annotated[EventFilter, Query()]) -> Response:
    """Count the events of each kind in each hour."""
    return JSONResponse(summaries.count_by_hour(database, **wanted.model_dump()))


@router.get("/cohort")
def list_cohort(database: Db, patient: str | None = None) -> Response:
    """Give a row for each recording, with its rates, burdens, intervals and variability."""
    return JSONResponse(cohort.list_cohort(database, patient=patient))
