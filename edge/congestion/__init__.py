"""Will a site pass its limits? The limits, the judge that makes every verdict, and the congestion list."""
